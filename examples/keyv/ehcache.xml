<ehcache>
  <cache name="shared" maxEntriesLocalHeap="10000" timeToLiveSeconds="600"/>
</ehcache>
