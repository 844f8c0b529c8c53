<?xml version="1.0" encoding="UTF-8"?>
<!-- Used when a project has no ehcache.xml. It declares no caches: manager.addCache(name) copies the default. -->
<ehcache>
  <diskStore path="java.io.tmpdir"/>
  <defaultCache maxEntriesLocalHeap="10000"
                maxEntriesLocalDisk="10000000"
                timeToLiveSeconds="120"
                timeToIdleSeconds="120"
                memoryStoreEvictionPolicy="LRU">
    <persistence strategy="localTempSwap"/>
  </defaultCache>
</ehcache>
