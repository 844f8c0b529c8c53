<ehcache name="fleet-example">
  <cache name="settings" maxEntriesLocalHeap="100">
    <cacheEventListenerFactory class="RedisCacheReplicatorFactory" properties="replicateAsynchronously=false"/>
  </cache>
  <cache name="products" maxEntriesLocalHeap="1000" timeToLiveSeconds="60">
    <terracotta>
      <nonstop timeoutMillis="5000"/>
    </terracotta>
  </cache>
</ehcache>
