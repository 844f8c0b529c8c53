<ehcache>
  <cache name="pages" maxBytesLocalHeap="64M" eternal="true"/>
</ehcache>
