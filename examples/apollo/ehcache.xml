<ehcache>
  <cache name="graphql" maxBytesLocalHeap="30M" timeToIdleSeconds="3600"/>
</ehcache>
