import java.util.*;
import org.apache.hadoop.hive.conf.HiveConf;
import org.apache.hadoop.hive.metastore.HiveMetaStore;
import org.apache.hadoop.hive.metastore.HiveMetaStoreClient;
import org.apache.hadoop.hive.metastore.api.*;
import org.apache.thrift.server.TThreadPoolServer;
import org.apache.thrift.transport.TServerSocket;

/** Hive's own metastore and its own client, for tests. The first argument is the port. */
public class HiveClient {
  public static void main(String[] args) throws Exception {
    HiveConf conf = new HiveConf();
    if (args[1].equals("serve")) {
      serve(Integer.parseInt(args[0]), conf);
      return;
    }
    conf.set("hive.metastore.uris", "thrift://127.0.0.1:" + args[0]);
    HiveMetaStoreClient client = new HiveMetaStoreClient(conf);
    for (String command : Arrays.copyOfRange(args, 1, args.length)) {
      run(client, command.split("\\|", -1));
    }
    client.close();
  }

  /** Hive's own main would listen on every address. */
  private static void serve(int port, HiveConf conf) throws Exception {
    var handler = HiveMetaStore.newRetryingHMSHandler(new HiveMetaStore.HMSHandler("tests", conf, false), conf);
    var socket = new TServerSocket(new java.net.InetSocketAddress("127.0.0.1", port));
    System.out.println("serving");
    new TThreadPoolServer(new TThreadPoolServer.Args(socket).processor(new ThriftHiveMetastore.Processor<>(handler))).serve();
  }

  private static void run(HiveMetaStoreClient client, String[] words) throws Exception {
    if (words[0].equals("database")) {
      client.createDatabase(new Database(words[1], null, null, null));
    } else if (words[0].equals("table")) {
      // table|DATABASE|NAME|LOCATION|INPUT FORMAT|SERDE|COLUMNS|PARTITION KEYS|PARAMETERS
      var serde = new SerDeInfo(null, words[5], new HashMap<>(Map.of("serialization.format", "1")));
      var storage = new StorageDescriptor(columns(words[6]), words[3], words[4], words[4].replace("Input", "Output"), false, -1, serde, null, null, null);
      var parameters = pairs(words[8]);
            if (parameters.containsKey("transactional")) {
        storage.setBucketCols(List.of(storage.getCols().get(0).getName()));
        storage.setNumBuckets(2);
      }
      client.createTable(new Table(words[2], words[1], "tests", 0, 0, 0, storage, columns(words[7]), parameters, null, null, "MANAGED_TABLE"));
    } else if (words[0].equals("partition")) {
      // partition|DATABASE|TABLE|VALUE|LOCATION|PARAMETERS
      var storage = client.getTable(words[1], words[2]).getSd();
      storage.setLocation(words[4]);
      client.add_partition(new Partition(List.of(words[3]), words[1], words[2], 0, 0, storage, pairs(words[5])));
    } else {
      for (Partition own : client.listPartitions(words[1], words[2], (short) -1)) {
        System.out.println(own.getValues() + " " + own.getSd().getLocation() + " " + own.getParameters().containsKey("COLUMN_STATS_ACCURATE"));
      }
    }
  }

  private static List<FieldSchema> columns(String text) {
    List<FieldSchema> columns = new ArrayList<>();
    for (String column : text.isEmpty() ? new String[0] : text.split(";")) {
      String[] parts = column.split(" ", 3);
      columns.add(new FieldSchema(parts[0], parts[1], parts.length > 2 ? parts[2] : null));
    }
    return columns;
  }

  private static Map<String, String> pairs(String text) {
    Map<String, String> pairs = new HashMap<>();
    for (String pair : text.isEmpty() ? new String[0] : text.split(";")) {
      pairs.put(pair.split("=", 2)[0], pair.split("=", 2)[1]);
    }
    return pairs;
  }
}
