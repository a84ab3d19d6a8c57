package millrace.bridge;

import java.time.Duration;
import java.util.EnumSet;
import java.util.LinkedHashMap;
import java.util.List;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.ProcessTableFunction;
import org.apache.flink.table.functions.SpecializedFunction;
import org.apache.flink.table.functions.TableSemantics;
import org.apache.flink.table.functions.UserDefinedFunction;
import org.apache.flink.table.types.DataType;
import org.apache.flink.table.types.inference.StateTypeStrategy;
import org.apache.flink.table.types.inference.StaticArgument;
import org.apache.flink.table.types.inference.StaticArgumentTrait;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;

/** Stands in for every `processUdf`. One text holds a key's state and timers, and Flink wakes it for the earliest. */
public final class JsProcess extends ProcessTableFunction<Object> implements SpecializedFunction {
  private static final long serialVersionUID = 1L;
  private static final String INPUT = "input";

  private Callee callee;
  private int keyCount;
  private boolean hasTime;

  @Override
  public UserDefinedFunction specialize(SpecializedContext context) {
    TableSemantics table = context.getCallContext().getTableSemantics(0).orElseThrow();
    JsProcess own = new JsProcess();
    own.keyCount = table.partitionByColumns().length;
    own.hasTime = table.timeColumn() >= 0;
    own.callee = new Callee(context);
    return own;
  }

  @Override
  public TypeInference getTypeInference(DataTypeFactory factory) {
    DataType kept = DataTypes.ROW(DataTypes.FIELD("kept", DataTypes.STRING()));
    LinkedHashMap<String, StateTypeStrategy> states = new LinkedHashMap<>();
    states.put("state", StateTypeStrategy.of(TypeStrategies.explicit(kept), Duration.ZERO));
    EnumSet<StaticArgumentTrait> traits = EnumSet.of(StaticArgumentTrait.SET_SEMANTIC_TABLE);
    if (!hasTime) {
      traits.addAll(List.of(StaticArgumentTrait.SUPPORT_UPDATES, StaticArgumentTrait.REQUIRE_UPDATE_BEFORE));
    }
    return Callee.typesOf(callee)
        .staticArguments(StaticArgument.table(INPUT, Row.class, false, traits))
        .stateTypeStrategies(states)
        .build();
  }

  @Override
  public void open(FunctionContext context) throws Exception {
    callee.open(context);
  }

  @Override
  public void close() {
    callee.close();
  }

  public void eval(Context context, Row state, Row input) {
    Object[] args = new Object[input.getArity() - keyCount];
    for (int index = 0; index < args.length; index++) {
      args[index] = input.getField(keyCount + index);
    }
    boolean adds = input.getKind() == RowKind.INSERT || input.getKind() == RowKind.UPDATE_AFTER;
    call(context, state, adds ? "row" : "retraction", args);
  }

  public void onTimer(OnTimerContext context, Row state) {
    call(context, state, "timer", new Object[0]);
  }

  private void call(Context context, Row state, String step, Object[] args) {
    TimeContext<Long> time = hasTime ? context.timeContext(Long.class) : null;
    JsonNode answer =
        callee.ask(step, args, state.getField(0), hasTime ? time.time() : null, hasTime ? time.currentWatermark() : null);
    state.setField(0, answer.get(0).textValue());
    if (answer.get(1).isNumber()) {
      time.registerOnTime("wake", answer.get(1).asLong());
    } else if (hasTime) {
      time.clearAllTimers();
    }
    answer.get(2).forEach(row -> collect(callee.resultIn(row)));
  }
}
