<ehcache>
  <cache name="responses" maxBytesLocalHeap="50M"/>
</ehcache>
