import java.util.TreeSet;
import org.apache.calcite.sql.SqlOperator;
import org.apache.flink.table.functions.BuiltInFunctionDefinition;
import org.apache.flink.table.functions.BuiltInFunctionDefinitions;
import org.apache.flink.table.planner.functions.sql.FlinkSqlOperatorTable;

/** Prints the name of each scalar and aggregate function that Flink SQL has, one on each line. */
public class FunctionLister {
  public static void main(String[] args) {
    TreeSet<String> names = new TreeSet<>();
    for (SqlOperator operator : FlinkSqlOperatorTable.instance(true).getOperatorList()) {
      names.add(operator.getName().toUpperCase());
    }
    for (BuiltInFunctionDefinition definition : BuiltInFunctionDefinitions.getDefinitions()) {
      // The others are the Table API's names for the operators above.
      boolean isOwnFunction = definition.hasRuntimeImplementation() && !definition.isInternal();
      if (isOwnFunction) {
        names.add(definition.getName().toUpperCase());
      }
    }
    names.forEach(System.out::println);
  }
}
