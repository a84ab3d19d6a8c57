package millrace.bridge;

import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.zip.GZIPInputStream;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.table.functions.FunctionContext;

/** Runs a job's functions.mjs, and asks it one question at a time. The functions of one task share a process. */
final class NodeProcess {
  private static final ObjectMapper MAPPER = new ObjectMapper();
  private static final ThreadLocal<NodeProcess> OF_TASK = new ThreadLocal<>();

  private final Process process;
  private final OutputStream questions;
  private final BufferedReader answers;
  private int users;

  private NodeProcess(Path script) {
    String program = System.getenv().getOrDefault("MILLRACE_NODE", "node");
    try {
      process = new ProcessBuilder(program, script.toString()).redirectError(ProcessBuilder.Redirect.INHERIT).start();
    } catch (IOException error) {
      throw new IllegalStateException("millrace: cannot start " + program + ", which the job's functions need.", error);
    }
    questions = process.getOutputStream();
    answers = new BufferedReader(new InputStreamReader(process.getInputStream(), StandardCharsets.UTF_8));
  }

  static NodeProcess acquire(FunctionContext context) throws IOException {
    if (OF_TASK.get() == null || OF_TASK.get().users == 0) {
      OF_TASK.set(start(context));
    }
    OF_TASK.get().users++;
    return OF_TASK.get();
  }

  private static NodeProcess start(FunctionContext context) throws IOException {
    String host = context.getJobParameter("millrace.function-host", null);
    if (host == null) {
      throw new IllegalStateException("millrace: the job has no functions. Submit it with `pipeline submit`.");
    }
    Path script = Files.createTempFile("millrace-functions-", ".mjs");
    try (InputStream code = new GZIPInputStream(new ByteArrayInputStream(Base64.getDecoder().decode(host)))) {
      Files.write(script, code.readAllBytes());
      NodeProcess started = new NodeProcess(script);
      try {
        started.ask(context.getJobParameter("millrace.job", ""));
      } catch (IOException | RuntimeException error) {
        started.process.destroyForcibly();
        throw error;
      }
      return started;
    } finally {
      Files.delete(script);
    }
  }

  /** The answer is a list of one value, or the text of an error. */
  JsonNode ask(Object... question) throws IOException {
    questions.write(MAPPER.writeValueAsBytes(question));
    questions.write('\n');
    questions.flush();
    String line = answers.readLine();
    if (line == null) {
      throw new IllegalStateException("millrace: the process that runs the job's functions has ended.");
    }
    JsonNode answer = MAPPER.readTree(line);
    if (answer.isTextual()) {
      throw new IllegalStateException("millrace: " + answer.asText());
    }
    return answer.get(0);
  }

  void release() {
    if (--users > 0) {
      return;
    }
    process.destroyForcibly();
    OF_TASK.remove();
  }
}
