<ehcache>
  <diskStore path="${SESSIONS}"/>
  <cache name="sessions" maxEntriesLocalHeap="10000" maxBytesLocalDisk="1G" timeToIdleSeconds="1800">
    <persistence strategy="localRestartable"/>
  </cache>
</ehcache>
