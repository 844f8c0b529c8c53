/** A cache written the plain, slow way, for the real one to be compared with. */
export class Model {
  entries = new Map();
  events = [];
  hits = 0;
  misses = 0;
  #ticks = 0;

  /** `disk` is null for no disk tier. A limit of 0 is none. */
  constructor({ policy, heap, disk, ttl, tti }, clock) {
    Object.assign(this, { policy, heap, disk, ttl, tti, clock });
  }

  keysAt(place) {
    return [...this.entries].filter(([, entry]) => entry.place === place).map(([key]) => key);
  }

  isExpired({ own, created, accessed }) {
    const { timeToLiveSeconds: ttl, timeToIdleSeconds: tti } = own ?? {
      timeToLiveSeconds: this.ttl,
      timeToIdleSeconds: this.tti,
    };
    return (ttl > 0 && this.clock() > created + ttl * 1000) || (tti > 0 && this.clock() > accessed + tti * 1000);
  }

  #drop(key) {
    this.events.push(`${this.isExpired(this.entries.get(key)) ? 'expired' : 'evicted'} ${key}`);
    this.entries.delete(key);
  }

  #inOrder(keys, rank) {
    return keys.toSorted((a, b) => rank(this.entries.get(a)) - rank(this.entries.get(b)));
  }

  #heapInOrder() {
    const rank = {
      LRU: (entry) => entry.used,
      FIFO: (entry) => entry.arrived,
      LIFO: (entry) => -entry.arrived,
      LFU: (entry) => entry.reads * 1e6 + entry.used,
    };
    return this.#inOrder(this.keysAt('heap'), rank[this.policy]);
  }

  #demote(key) {
    const entry = this.entries.get(key);
    if (this.disk === null || this.isExpired(entry)) return this.#drop(key);
    Object.assign(entry, { place: 'disk', arrived: ++this.#ticks });
    this.#trimDisk();
  }

  #trimDisk() {
    while (this.disk > 0 && this.keysAt('disk').length > this.disk) {
      this.#drop(this.#inOrder(this.keysAt('disk'), (entry) => entry.arrived)[0]);
    }
  }

  #trimHeap(spare) {
    while (this.heap > 0 && this.keysAt('heap').length > this.heap)
      this.#demote(this.#heapInOrder().find((key) => key !== spare));
  }

  #bringUp(key, entry) {
    this.entries.set(key, Object.assign(entry, { place: 'heap', reads: 0, used: ++this.#ticks, arrived: this.#ticks }));
    this.#trimHeap(key);
  }

  getQuiet(key) {
    if (this.entries.has(key) && this.isExpired(this.entries.get(key))) this.#drop(key);
    return this.entries.get(key)?.value;
  }

  getValue(key) {
    const value = this.getQuiet(key);
    if (value === undefined) return void this.misses++;
    const entry = this.entries.get(key);
    entry.accessed = this.clock();
    if (entry.place !== 'heap') this.#bringUp(key, entry);
    Object.assign(entry, { reads: entry.reads + 1, used: ++this.#ticks });
    this.hits++;
    return value;
  }

  has(key) {
    return this.entries.has(key) && !this.isExpired(this.entries.get(key));
  }

  put(key, value, own, tags = []) {
    const event = `${this.entries.has(key) ? 'updated' : 'put'} ${key}`;
    this.#bringUp(key, { value, own, tags, created: this.clock(), accessed: this.clock() });
    this.events.push(event);
  }

  putIfAbsent(key, value) {
    const old = this.getQuiet(key);
    if (old === undefined) this.put(key, value);
    return old;
  }

  replace(key, value) {
    const old = this.getQuiet(key);
    if (old !== undefined) this.put(key, value);
    return old;
  }

  #holds(key, value) {
    return JSON.stringify(this.getQuiet(key)) === JSON.stringify(value);
  }

  replaceIf(key, old, value) {
    return this.#holds(key, old) && (this.put(key, value), true);
  }

  removeElement(key, value) {
    return this.#holds(key, value) && this.remove(key);
  }

  remove(key) {
    this.events.push(`removed ${key}`);
    return this.entries.delete(key);
  }

  removeByTag(tag) {
    return [...this.entries].filter(([key, { tags }]) => tags.includes(tag) && this.remove(key)).length;
  }

  removeAll() {
    this.entries.clear();
    this.events.push('removeAll');
  }

  evictExpiredElements() {
    for (const key of [...this.entries.keys()]) this.getQuiet(key);
  }

  flush() {
    if (this.disk === null) this.entries.clear();
    for (const key of this.#heapInOrder()) this.#demote(key);
  }

  setTimeToLiveSeconds(seconds) {
    this.ttl = seconds;
  }

  setTimeToIdleSeconds(seconds) {
    for (const entry of this.entries.values())
      if (this.tti === 0 && entry.own === undefined) entry.accessed = this.clock();
    this.tti = seconds;
  }

  setMaxEntriesLocalHeap(limit) {
    this.heap = limit;
    this.#trimHeap();
  }

  setMaxEntriesLocalDisk(limit) {
    if (this.disk === null) return;
    this.disk = limit;
    this.#trimDisk();
  }
}
