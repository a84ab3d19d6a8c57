import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.JobStatus;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.JobClient;
import org.apache.flink.core.execution.SavepointFormatType;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.ObjectNode;
import org.apache.flink.table.api.PlanReference;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.StatementSet;
import org.apache.flink.table.api.Table;
import org.apache.flink.table.api.TableDescriptor;
import org.apache.flink.table.api.TableEnvironment;
import org.apache.flink.table.catalog.Column;

/** Keeps one JVM warm for driver.ts: a JSON request on each line of input, a JSON reply on each line of output. */
public class FlinkDriver {
  private static final ObjectMapper MAPPER = new ObjectMapper();
  private static final long PATIENCE_MILLIS = 120_000;

  public static void main(String[] args) throws Exception {
    PrintStream replies = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line = requests.readLine(); line != null; line = requests.readLine()) {
      JsonNode request = MAPPER.readTree(line);
      ObjectNode reply = MAPPER.createObjectNode();
      ByteArrayOutputStream printed = new ByteArrayOutputStream();
      System.setOut(new PrintStream(printed, true, StandardCharsets.UTF_8));
      try {
        TableEnvironment environment = environmentOf(request.get("config"));
        if (request.has("statements")) {
          reply.put("plan", compile(environment, request.get("statements")));
        } else {
          run(environment, request, printed, reply);
        }
      } catch (Throwable failure) {
        reply.put("error", innermostMessage(failure));
      }
      reply.put("printed", printed.toString(StandardCharsets.UTF_8));
      replies.println(MAPPER.writeValueAsString(reply));
    }
    System.exit(0);
  }

  private static TableEnvironment environmentOf(JsonNode options) {
    Configuration configuration = new Configuration();
    options.fields().forEachRemaining(option -> configuration.setString(option.getKey(), option.getValue().asText()));
    return TableEnvironment.create(configuration);
  }

  /** The inserts make one plan. A bare query is inserted into a print table named "result". */
  private static String compile(TableEnvironment environment, JsonNode statements) {
    StatementSet set = environment.createStatementSet();
    for (JsonNode node : statements) {
      String sql = node.asText();
      switch (sql.split("\\s", 2)[0]) {
        case "CREATE" -> environment.executeSql(sql);
        case "INSERT" -> set.addInsertSql(sql);
        default -> set.addInsert(printTableFor(environment, sql), environment.sqlQuery(sql));
      }
    }
    return set.compilePlan().asJsonString();
  }

  private static String printTableFor(TableEnvironment environment, String sql) {
    Table query = environment.sqlQuery(sql);
    Schema.Builder columns = Schema.newBuilder();
    for (Column column : query.getResolvedSchema().getColumns()) {
      columns.column(column.getName(), column.getDataType().getLogicalType().asSerializableString());
    }
    environment.createTable("result", TableDescriptor.forConnector("print").schema(columns.build()).build());
    return "`result`";
  }

  private static void run(TableEnvironment environment, JsonNode request, ByteArrayOutputStream printed, ObjectNode reply)
      throws Exception {
    request.get("catalog").forEach(statement -> environment.executeSql(statement.asText()));
    PlanReference plan = PlanReference.fromJsonString(request.get("plan").asText());
    JobClient job = environment.executePlan(plan).getJobClient().orElseThrow();
    var result = job.getJobExecutionResult();
    JsonNode stop = request.get("stop");
    if (stop != null) {
      long deadline = System.currentTimeMillis() + PATIENCE_MILLIS;
      while (!result.isDone() && !isReadyToStop(job, printed, stop.get("afterLines").asInt())) {
        if (System.currentTimeMillis() > deadline) {
          job.cancel().get();
          throw new IllegalStateException("the job did not print the lines that were expected of it");
        }
        Thread.sleep(50);
      }
      if (!result.isDone()) {
        String folder = stop.get("savepointFolder").asText();
        reply.put("savepoint", job.stopWithSavepoint(false, folder, SavepointFormatType.CANONICAL).get());
      }
    }
    reply.put("jobMillis", result.get(30, TimeUnit.MINUTES).getNetRuntime());
  }

  private static boolean isReadyToStop(JobClient job, ByteArrayOutputStream printed, int lines) {
    if (printed.toString(StandardCharsets.UTF_8).lines().count() < lines) {
      return false;
    }
    return job.getJobStatus().join() == JobStatus.RUNNING;
  }

  private static String innermostMessage(Throwable failure) {
    Throwable cause = failure;
    while (cause.getCause() != null) {
      cause = cause.getCause();
    }
    return cause.getClass().getSimpleName() + ": " + String.valueOf(cause.getMessage()).split("\n")[0];
  }
}
