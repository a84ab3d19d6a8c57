package millrace.bridge;

import java.io.IOException;
import java.io.Serializable;
import java.util.Optional;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.SpecializedFunction.SpecializedContext;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.inference.InputTypeStrategies;
import org.apache.flink.table.types.inference.TypeInference;

/** One JavaScript function, by the name and result type that the plan gives it. */
final class Callee implements Serializable {
  private static final long serialVersionUID = 1L;

  private final String name;
  private final DataType resultType;
  private transient NodeProcess process;

  Callee(SpecializedContext context) {
    String[] path = context.getCallContext().getName().replace("`", "").split("\\.");
    name = path[path.length - 1];
    resultType = Values.withDefaultClasses(context.getCallContext().getOutputDataType().orElseThrow());
  }

  /** Flink asks this of a function before it has been told which one it is, and then the callee is null. */
  static TypeInference.Builder typesOf(Callee callee) {
    return TypeInference.newBuilder()
        .inputTypeStrategy(InputTypeStrategies.WILDCARD)
        .outputTypeStrategy(context -> callee == null ? context.getOutputDataType() : Optional.of(callee.resultType));
  }

  void open(FunctionContext context) throws IOException {
    process = NodeProcess.acquire(context);
  }

  void close() {
    if (process != null) {
      process.release();
    }
    process = null;
  }

  /** `states` hold a function's state, as text that only the other end reads. */
  JsonNode ask(String step, Object[] args, Object... states) {
    try {
      return process.ask(name, step, Values.toWire(args), states);
    } catch (IOException error) {
      throw new IllegalStateException("millrace: the process that runs the job's functions has ended.", error);
    }
  }

  Object resultIn(JsonNode json) {
    return Values.fromWire(json, resultType);
  }
}
