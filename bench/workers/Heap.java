import java.util.Arrays;
import java.util.Random;
import java.util.function.IntConsumer;
import net.sf.ehcache.Cache;
import net.sf.ehcache.CacheManager;
import net.sf.ehcache.Element;
import net.sf.ehcache.config.CacheConfiguration;
import net.sf.ehcache.config.Configuration;

/** The workloads of heap.mjs, on Ehcache 2. */
public class Heap {
  static final int SIZE = 100_000, UNIVERSE = 1_000_000, OPERATIONS = 200_000;

  static double nanosPerOperation(IntConsumer operation) {
    double[] times = new double[7];
    for (int sample = 0; sample < 7; sample++) {
      long began = System.nanoTime();
      for (int at = sample * OPERATIONS; at < (sample + 1) * OPERATIONS; at++) operation.accept(at);
      times[sample] = (System.nanoTime() - began) / (double) OPERATIONS;
    }
    Arrays.sort(times, 2, 7);
    return times[4];
  }

  public static void main(String[] args) {
    CacheManager manager = new CacheManager(new Configuration().updateCheck(false).cache(new CacheConfiguration("c", SIZE)));
    Cache cache = manager.getCache("c");
    String[] keys = new String[UNIVERSE];
    Arrays.setAll(keys, n -> "user:" + n);
    Object value = new Object();
    for (int n = 0; n < SIZE; n++) cache.put(new Element(keys[n], value));
    Random random = new Random(1);
    int[] uniform = random.ints(7 * OPERATIONS, 0, SIZE).toArray();
    int[] skewed = random.doubles(7 * OPERATIONS).mapToInt(draw -> (int) Math.pow(UNIVERSE, draw) - 1).toArray();

    double hits = nanosPerOperation(at -> cache.get(keys[uniform[at]]).getObjectValue());
    double fills = nanosPerOperation(at -> {
      if (cache.get(keys[skewed[at]]) == null) cache.put(new Element(keys[skewed[at]], value));
    });
    double puts = nanosPerOperation(at -> cache.put(new Element(keys[at % UNIVERSE], value)));
    System.out.println("{\"hits\":" + hits + ",\"fills\":" + fills + ",\"puts\":" + puts + "}");
    manager.shutdown();
  }
}
