<?xml version="1.0" encoding="UTF-8"?>
<ehcache name="tour">
  <diskStore path="java.io.tmpdir"/>

  <!-- 100 products stay on the heap; the rest go to temporary files. -->
  <cache name="products" maxEntriesLocalHeap="100" timeToLiveSeconds="600">
    <persistence strategy="localTempSwap"/>
  </cache>

  <cache name="prices" maxEntriesLocalHeap="1000" timeToLiveSeconds="60"/>
</ehcache>
