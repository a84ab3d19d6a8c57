package millrace.bridge;

import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.ScalarFunction;
import org.apache.flink.table.functions.SpecializedFunction;
import org.apache.flink.table.functions.UserDefinedFunction;
import org.apache.flink.table.types.inference.TypeInference;

/** Stands in for every `udf`. */
public final class JsScalar extends ScalarFunction implements SpecializedFunction {
  private static final long serialVersionUID = 1L;

  private Callee callee;

  @Override
  public UserDefinedFunction specialize(SpecializedContext context) {
    JsScalar own = new JsScalar();
    own.callee = new Callee(context);
    return own;
  }

  @Override
  public TypeInference getTypeInference(DataTypeFactory factory) {
    return Callee.typesOf(callee).build();
  }

  @Override
  public void open(FunctionContext context) throws Exception {
    callee.open(context);
  }

  @Override
  public void close() {
    callee.close();
  }

  public Object eval(Object... args) {
    return callee.resultIn(callee.ask("scalar", args));
  }
}
