package millrace.bridge;

import org.apache.flink.table.catalog.DataTypeFactory;
import org.apache.flink.table.functions.FunctionContext;
import org.apache.flink.table.functions.SpecializedFunction;
import org.apache.flink.table.functions.TableFunction;
import org.apache.flink.table.functions.UserDefinedFunction;
import org.apache.flink.table.types.inference.TypeInference;

/** Stands in for every `tableUdf`. */
public final class JsTable extends TableFunction<Object> implements SpecializedFunction {
  private static final long serialVersionUID = 1L;

  private Callee callee;

  @Override
  public UserDefinedFunction specialize(SpecializedContext context) {
    JsTable own = new JsTable();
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

  public void eval(Object... args) {
    callee.ask("table", args).forEach(row -> collect(callee.resultIn(row)));
  }
}
