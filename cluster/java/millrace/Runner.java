package millrace;

import java.io.File;
import java.io.IOException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.ObjectNode;
import org.apache.flink.table.api.PlanReference;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.api.TableResult;
import org.apache.flink.table.functions.UserDefinedFunction;

/**
 * Executes a compiled plan. Its one argument is a submission as JSON, the path of a file that has one, or "-" for
 * standard input. Only a file leaves `env` and `secret` to be filled here.
 */
public final class Runner {
  private static final ObjectMapper MAPPER = new ObjectMapper();
  private static final Pattern PLACEHOLDER = Pattern.compile("\\$\\{(?:env|secret):(\\w+)\\}");

    private static final String PROCESS_CLASS = "millrace.bridge.JsProcess";

  private Runner() {}

  public static void main(String[] args) throws Exception {
    if (args.length != 1) {
      throw new IllegalArgumentException("millrace.Runner takes one argument: a submission.");
    }
    JsonNode submission = read(args[0]);
    Configuration options = new Configuration();
    submission.path("options").fields().forEachRemaining(own -> options.setString(own.getKey(), own.getValue().asText()));
    TableEnvironment environment = TableEnvironment.create(options);
    submission
        .path("parameters")
        .fields()
        .forEachRemaining(own -> environment.getConfig().addJobParameter(own.getKey(), own.getValue().asText()));
        registerProcessFunctions(environment, submission.get("plan").asText());
    TableResult result = environment.executePlan(PlanReference.fromJsonString(submission.get("plan").asText()));
    if (submission.path("waits").asBoolean()) {
      result.await();
    }
  }

    /** Flink makes no process table function from a class that a plan names, but it looks in the catalog first. */
  private static void registerProcessFunctions(TableEnvironment environment, String plan) throws Exception {
    for (JsonNode node : MAPPER.readTree(plan).path("nodes")) {
      JsonNode call = node.path("functionCall");
      if (call.path("class").asText().equals(PROCESS_CLASS)) {
        String path = call.get("catalogName").asText();
        environment.dropTemporaryFunction(path);
        environment.createTemporaryFunction(path, Class.forName(PROCESS_CLASS).asSubclass(UserDefinedFunction.class));
      }
    }
  }

  private static JsonNode read(String argument) throws IOException {
    if (argument.startsWith("{")) {
      return MAPPER.readTree(argument);
    }
    if (argument.equals("-")) {
      return MAPPER.readTree(System.in);
    }
    ObjectNode submission = (ObjectNode) MAPPER.readTree(new File(argument));
    String plan = submission.get("plan").asText();
    // The plan stays text, since reading it as a tree would round its numbers.
    for (JsonNode option : submission.path("unfilled")) {
      String key = option.get(0).asText();
      String text = option.get(1).asText();
      plan = plan.replace(option.get(2).asText(), member(key, filled(key, text)));
    }
    return submission.put("plan", plan);
  }

  private static String member(String key, String text) throws IOException {
    return MAPPER.writeValueAsString(key) + ":" + MAPPER.writeValueAsString(text);
  }

  /** As `fillPlaceholders` does in the runtime. */
  private static String filled(String key, String text) {
    boolean isQuoted = key.endsWith("jaas.config") && text.contains("\"");
    return PLACEHOLDER
        .matcher(text)
        .replaceAll(
            placeholder -> {
              String value = System.getenv(placeholder.group(1));
              if (value == null) {
                throw new IllegalArgumentException("the environment variable " + placeholder.group(1) + " is not set.");
              }
              return Matcher.quoteReplacement(isQuoted ? value.replaceAll("[\"\\\\]", "\\\\$0") : value);
            });
  }
}
