/** What one of Ehcache's own class names stands for. */
export type BuiltIn = 'the default' | 'replication' | 'disk bootstrap' | BuiltInDecorator;
export type BuiltInDecorator = (typeof DECORATORS)[number];

const DECORATORS = [
  'BlockingCache',
  'SelfPopulatingCache',
  'UpdatingSelfPopulatingCache',
  'RefreshAheadCache',
] as const;

const BUILT_INS: [RegExp, BuiltIn][] = [
  [
    /^(ReadWrite)?SerializationCopyStrategy$|^DefaultElementValueComparator$|^DefaultTransactionManagerLookup$/,
    'the default',
  ],
  [
    /^(RMI|JGroups|JMS|Redis)(CacheReplicator|BootstrapCacheLoader|CacheManagerPeer(Provider|Listener))Factory$/,
    'replication',
  ],
  [/^Terracotta(CacheEventReplication|BootstrapCacheLoader)Factory$/, 'replication'],
  [/^DiskStoreBootstrapCacheLoaderFactory$/, 'disk bootstrap'],
  ...DECORATORS.map((name): [RegExp, BuiltIn] => [new RegExp(`^${name}((Decorator)?Factory)?$`), name]),
];

/** A built-in class goes by its bare name, or by its full one under `net.sf.ehcache`. */
export function builtInClass(className: string): BuiltIn | undefined {
  const bare = className.replace(/^net\.sf\.ehcache\.([a-z]+\.)*/, '');
  return BUILT_INS.find(([pattern]) => pattern.test(bare))?.[1];
}

export function isDecorator(builtIn: BuiltIn | undefined): builtIn is BuiltInDecorator {
  return DECORATORS.includes(builtIn as BuiltInDecorator);
}
