<ehcache name="notes">
  <cache name="notes" maxEntriesLocalHeap="10000" timeToLiveSeconds="600">
    <cacheLoaderFactory class="NoteTable"/>
    <cacheWriter writeMode="write-behind" minWriteDelay="1" writeCoalescing="true" writeBatching="true"
                 writeBatchSize="100" writeBehindMaxQueueSize="10000" retryAttempts="3">
      <cacheWriterFactory class="NoteTable"/>
    </cacheWriter>
  </cache>
</ehcache>
