<ehcache>
  <cache name="users" maxEntriesLocalHeap="10000" timeToLiveSeconds="600"/>
</ehcache>
