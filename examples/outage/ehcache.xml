<ehcache>
  <!-- The lifetime is short so that the example is. -->
  <cache name="prices" maxEntriesLocalHeap="1000" timeToLiveSeconds="1" staleIfErrorSeconds="3600" softTimeoutMillis="2000"/>
</ehcache>
