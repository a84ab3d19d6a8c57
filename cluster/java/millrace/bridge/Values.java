package millrace.bridge;

import java.lang.reflect.Array;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.time.ZoneOffset;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.types.DataType;
import org.apache.flink.types.Row;

/** Flink's values as JSON that loses nothing. cluster/bridge/wire.ts is the other end. */
final class Values {
  private static final long NANOS_PER_MILLI = 1_000_000;

  private Values() {}

  static Object toWire(Object value) {
    if (value instanceof BigDecimal) {
      return ((BigDecimal) value).toPlainString();
    } else if (value instanceof Long) {
      return value.toString();
    } else if (value instanceof Float || value instanceof Double) {
      return Double.toString(((Number) value).doubleValue());
    } else if (value instanceof byte[]) {
      return new String((byte[]) value, StandardCharsets.ISO_8859_1);
    } else if (value instanceof LocalDate) {
      return ((LocalDate) value).toEpochDay();
    } else if (value instanceof LocalTime) {
      return ((LocalTime) value).toNanoOfDay() / NANOS_PER_MILLI;
    } else if (value instanceof LocalDateTime) {
      return toWire(((LocalDateTime) value).toInstant(ZoneOffset.UTC));
    } else if (value instanceof Instant) {
      return Arrays.asList(((Instant) value).toEpochMilli(), ((Instant) value).getNano());
    }
    return value instanceof Map || value instanceof Row || (value != null && value.getClass().isArray()) ? members(value) : value;
  }

  private static List<Object> members(Object value) {
    List<Object> members = new ArrayList<>();
    if (value instanceof Map) {
      ((Map<?, ?>) value).forEach((key, member) -> members.add(Arrays.asList(toWire(key), toWire(member))));
    } else if (value instanceof Row) {
      for (int index = 0; index < ((Row) value).getArity(); index++) {
        members.add(toWire(((Row) value).getField(index)));
      }
    } else {
      for (int index = 0; index < Array.getLength(value); index++) {
        members.add(toWire(Array.get(value, index)));
      }
    }
    return members;
  }

  /** The type, with the classes that Flink uses for it by default. */
  static DataType withDefaultClasses(DataType type) {
    return DataTypes.of(type.getLogicalType());
  }

  static Object fromWire(JsonNode json, DataType type) {
    if (json.isNull()) {
      return null;
    }
    switch (type.getLogicalType().getTypeRoot()) {
      case BOOLEAN:
        return json.asBoolean();
      case TINYINT:
        return (byte) json.asInt();
      case SMALLINT:
        return (short) json.asInt();
      case INTEGER:
        return json.asInt();
      case BIGINT:
        return Long.valueOf(json.asText());
      case FLOAT:
        return (float) Double.parseDouble(json.asText());
      case DOUBLE:
        return Double.valueOf(json.asText());
      case DECIMAL:
        return new BigDecimal(json.asText());
      case BINARY:
      case VARBINARY:
        return json.asText().getBytes(StandardCharsets.ISO_8859_1);
      case DATE:
        return LocalDate.ofEpochDay(json.asLong());
      case TIME_WITHOUT_TIME_ZONE:
        return LocalTime.ofNanoOfDay(json.asLong() * NANOS_PER_MILLI);
      case TIMESTAMP_WITHOUT_TIME_ZONE:
        return LocalDateTime.ofInstant(instantOf(json), ZoneOffset.UTC);
      case TIMESTAMP_WITH_LOCAL_TIME_ZONE:
        return instantOf(json);
      case ARRAY:
        return arrayOf(json, type);
      case MAP:
      case MULTISET:
        return mapOf(json, type.getChildren());
      case ROW:
        return rowOf(json, type.getChildren());
      default:
        return json.asText();
    }
  }

  private static Instant instantOf(JsonNode json) {
    return Instant.ofEpochSecond(Math.floorDiv(json.get(0).asLong(), 1000), json.get(1).asLong());
  }

  private static Object arrayOf(JsonNode json, DataType type) {
    Object array = Array.newInstance(type.getConversionClass().getComponentType(), json.size());
    for (int index = 0; index < json.size(); index++) {
      Array.set(array, index, fromWire(json.get(index), type.getChildren().get(0)));
    }
    return array;
  }

  private static Map<Object, Object> mapOf(JsonNode json, List<DataType> types) {
    DataType memberType = types.size() > 1 ? types.get(1) : DataTypes.INT();
    Map<Object, Object> map = new LinkedHashMap<>();
    json.forEach(entry -> map.put(fromWire(entry.get(0), types.get(0)), fromWire(entry.get(1), memberType)));
    return map;
  }

  private static Row rowOf(JsonNode json, List<DataType> types) {
    Row row = new Row(types.size());
    for (int index = 0; index < types.size(); index++) {
      row.setField(index, fromWire(json.get(index), types.get(index)));
    }
    return row;
  }
}
