import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.TreeSet;
import java.util.zip.ZipFile;
import org.apache.flink.table.functions.BuiltInFunctionDefinition;
import org.apache.flink.table.functions.BuiltInFunctionDefinitions;

/** Prints the name of each function and operator of Flink SQL. It takes the planner's loader, and a place to unpack it. */
public class FunctionLister {
  public static void main(String[] args) throws Exception {
    TreeSet<String> names = new TreeSet<>();
    for (Object operator : plannerOperators(args[0], Path.of(args[1]))) {
      names.add(operator.getClass().getMethod("getName").invoke(operator).toString().toUpperCase());
    }
    for (BuiltInFunctionDefinition definition : BuiltInFunctionDefinitions.getDefinitions()) {
      // The others are the Table API's names for the planner's operators.
      if (definition.hasRuntimeImplementation() && !definition.isInternal()) {
        names.add(definition.getName().toUpperCase());
      }
    }
    names.forEach(System.out::println);
  }

  /** The planner is a jar inside a jar, so its classes are not on the class path. */
  private static List<?> plannerOperators(String loaderJar, Path plannerJar) throws Exception {
    try (ZipFile loader = new ZipFile(loaderJar)) {
      Files.copy(loader.getInputStream(loader.getEntry("flink-table-planner.jar")), plannerJar);
    }
    ClassLoader planner = new URLClassLoader(new URL[] {plannerJar.toUri().toURL()});
    Class<?> table = planner.loadClass("org.apache.flink.table.planner.functions.sql.FlinkSqlOperatorTable");
    Object instance = table.getMethod("instance", boolean.class).invoke(null, true);
    return (List<?>) table.getMethod("getOperatorList").invoke(instance);
  }
}
