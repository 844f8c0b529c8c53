<ehcache>
  <cache name="checking" maxEntriesLocalHeap="1000" transactionalMode="local"/>
  <cache name="savings" maxEntriesLocalHeap="1000" transactionalMode="local"/>
</ehcache>
