<ehcache>
  <diskStore path="./cache"/>
  <cache name="c" maxEntriesLocalHeap="1" overflowToDisk="true"/>
</ehcache>
