<ehcache>
  <cache name="queries" maxBytesLocalHeap="50M" timeToLiveSeconds="300"/>
</ehcache>
