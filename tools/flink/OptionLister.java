import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import org.apache.flink.configuration.ConfigOption;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.ConfigurationUtils;
import org.apache.flink.configuration.FallbackKey;
import org.apache.flink.configuration.GlobalConfiguration;
import org.apache.flink.configuration.MemorySize;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/**
 * With "list", prints Flink's options as JSON. With "read", takes a configuration folder on each line of input, and
 * prints the values that Flink reads from it.
 */
public class OptionLister {
  private static final String JOB_OPTION_CLASSES =
      "org/apache/flink/(configuration|table/api/config|kubernetes/configuration|yarn/configuration|client/cli"
          + "|state/rocksdb|state/forst|changelog/fs|runtime/(shuffle|highavailability))/\\w+Options\\.class";

  public static void main(String[] args) throws Exception {
    ObjectMapper mapper = new ObjectMapper();
    Map<String, ConfigOption<?>> options = allOptions();
    if (args[0].equals("list")) {
      List<Object> descriptions = new ArrayList<>();
      for (ConfigOption<?> option : options.values()) {
        descriptions.add(describe(option));
      }
      System.out.println(mapper.writeValueAsString(descriptions));
      return;
    }
    BufferedReader folders = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String folder = folders.readLine(); folder != null; folder = folders.readLine()) {
      System.out.println(mapper.writeValueAsString(valuesIn(folder, options)));
    }
  }

  private static Map<String, ConfigOption<?>> allOptions() throws Exception {
    Map<String, ConfigOption<?>> options = new TreeMap<>();
    for (String path : System.getProperty("java.class.path").split(File.pathSeparator)) {
      try (JarFile jar = new JarFile(path)) {
        for (JarEntry entry : Collections.list(jar.entries())) {
          if (entry.getName().matches(JOB_OPTION_CLASSES)) {
            addOptionsOf(Class.forName(entry.getName().replace(".class", "").replace('/', '.')), options);
          }
        }
      }
    }
    return options;
  }

  private static void addOptionsOf(Class<?> holder, Map<String, ConfigOption<?>> options) throws Exception {
    for (Field field : holder.getFields()) {
      if (Modifier.isStatic(field.getModifiers()) && field.get(null) instanceof ConfigOption<?> option) {
        // Of two options with one key, the deprecated one gives way.
        if (!field.isAnnotationPresent(Deprecated.class) || !options.containsKey(option.key())) {
          options.put(option.key(), option);
        }
      }
    }
  }

  private static Object privateField(ConfigOption<?> option, String name) throws Exception {
    Field field = ConfigOption.class.getDeclaredField(name);
    field.setAccessible(true);
    return field.get(option);
  }

  private static Map<String, Object> describe(ConfigOption<?> option) throws Exception {
    Class<?> type = (Class<?>) privateField(option, "clazz");
    Map<String, Object> description = new LinkedHashMap<>();
    description.put("key", option.key());
    description.put("type", type.getSimpleName());
    description.put("isList", privateField(option, "isList"));
    if (type.isEnum()) {
      description.put("choices", Arrays.stream(type.getEnumConstants()).map(Object::toString).toList());
    }
    if (option.defaultValue() != null) {
      description.put("default", ConfigurationUtils.convertValue(option.defaultValue(), String.class));
    }
    List<String> olderKeys = new ArrayList<>();
    for (FallbackKey fallback : option.fallbackKeys()) {
      olderKeys.add(fallback.getKey());
    }
    description.put("olderKeys", olderKeys);
    return description;
  }

  private static Map<String, Object> valuesIn(String folder, Map<String, ConfigOption<?>> options) {
    try {
      Configuration configuration = GlobalConfiguration.loadConfiguration(folder);
      Map<String, Object> values = new TreeMap<>();
      for (ConfigOption<?> option : options.values()) {
        configuration.getOptional(option).ifPresent(value -> values.put(option.key(), plain(value)));
      }
      return Map.of("values", values);
    } catch (RuntimeException failure) {
      return Map.of("error", String.valueOf(failure.getMessage()));
    }
  }

  /** Durations in milliseconds, and sizes in bytes. */
  private static Object plain(Object value) {
    if (value instanceof Duration duration) {
      return duration.toNanos() / 1e6;
    }
    if (value instanceof MemorySize size) {
      return size.getBytes();
    }
    if (value instanceof List<?> list) {
      return list.stream().map(OptionLister::plain).toList();
    }
    return value instanceof Enum<?> ? value.toString() : value;
  }
}
