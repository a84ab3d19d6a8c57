package millrace.bridge;

import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.functions.AggregateFunction;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.SpecializedFunction;
import org.apache.flink.table.functions.UserDefinedFunction;
import org.apache.flink.table.types.inference.TypeInference;
import org.apache.flink.table.types.inference.TypeStrategies;
import org.apache.flink.types.Row;

/** Stands in for every aggregate function. Its accumulator has one text, which is null before the first row. */
public final class JsAggregate extends AggregateFunction<Object, Row> implements SpecializedFunction {
  private static final long serialVersionUID = 1L;

  private Callee callee;

  @Override
  public UserDefinedFunction specialize(SpecializedContext context) {
    JsAggregate own = new JsAggregate();
    own.callee = new Callee(context);
    return own;
  }

  @Override
  public TypeInference getTypeInference(DataTypeFactory factory) {
    return Callee.typesOf(callee)
        .accumulatorTypeStrategy(TypeStrategies.explicit(DataTypes.ROW(DataTypes.FIELD("state", DataTypes.STRING()))))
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

  @Override
  public Row createAccumulator() {
    return new Row(1);
  }

  public void accumulate(Row accumulator, Object... args) {
    accumulator.setField(0, callee.ask("add", args, accumulator.getField(0)).textValue());
  }

  public void retract(Row accumulator, Object... args) {
    accumulator.setField(0, callee.ask("retract", args, accumulator.getField(0)).textValue());
  }

  public void merge(Row accumulator, Iterable<Row> others) {
    for (Row other : others) {
      accumulator.setField(0, callee.ask("merge", new Object[0], accumulator.getField(0), other.getField(0)).textValue());
    }
  }

  @Override
  public Object getValue(Row accumulator) {
    return callee.resultIn(callee.ask("result", new Object[0], accumulator.getField(0)));
  }
}
