import io.debezium.embedded.Connect;
import io.debezium.engine.DebeziumEngine;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Properties;
import org.apache.kafka.connect.data.Struct;

/** What subscriber.mjs does, on Debezium's embedded engine. Its arguments are options, each KEY=VALUE. */
public class Subscriber {
  public static void main(String[] args) {
    Properties options = new Properties();
    for (String arg : args) {
      options.setProperty(arg.split("=", 2)[0], arg.split("=", 2)[1]);
    }
    List<Double> delays = new ArrayList<>();
    DebeziumEngine.create(Connect.class)
        .using(options)
        .notifying(
            event -> {
              Struct row = ((Struct) event.value().value()).getStruct("after");
              Instant now = Instant.now();
              delays.add(now.getEpochSecond() * 1e3 + now.getNano() / 1e6 - row.getFloat64("at"));
              if (row.getInt32("n") < 0) {
                Collections.sort(delays);
                System.out.println(delays.get((int) (0.99 * delays.size())));
                delays.clear();
              }
            })
        .build()
        .run();
  }
}
