import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** BROKERS TOPIC COUNT: writes so many numbered messages with each codec, in large batches. */
public class JavaProducer {
  public static void main(String[] args) {
    int n = 0;
    for (String codec : new String[] {"gzip", "snappy", "lz4", "zstd"}) {
      Map<String, Object> settings =
          Map.of("bootstrap.servers", args[0], "compression.type", codec, "batch.size", 900_000, "linger.ms", 500);
      try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
        for (int left = Integer.parseInt(args[2]); left > 0; left--) {
          String padding = left % 100 == 0 ? "x".repeat(left * 7 % 200_000) : "";
          producer.send(new ProducerRecord<>(args[1], "{\"n\":" + n++ + ",\"padding\":\"" + padding + "\"}"));
        }
      }
    }
  }
}
