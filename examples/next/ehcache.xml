<ehcache name="next-example">
  <cache name="next" maxBytesLocalHeap="100M" maxEntriesInCache="100000">
    <terracotta>
      <nonstop timeoutMillis="500" immediateTimeout="true"><timeoutBehavior type="noop"/></nonstop>
    </terracotta>
  </cache>
</ehcache>
