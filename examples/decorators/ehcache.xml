<ehcache>
  <cache name="users" maxEntriesLocalHeap="1000" timeToLiveSeconds="600"/>
</ehcache>
