import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.TextNode;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.*;
import java.time.format.DateTimeFormatter;
import java.util.*;
import org.apache.iceberg.Schema;
import org.apache.iceberg.data.GenericRecord;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.expressions.Expression;
import org.apache.iceberg.expressions.Expressions;
import org.apache.iceberg.types.Type;
import org.apache.iceberg.types.Types;
import org.apache.iceberg.util.ByteBuffers;
import org.apache.iceberg.util.DateTimeUtil;

/** Between Iceberg's generic values and the JSON that tests send and get. */
public class Values {
  static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern("HH:mm:ss.SSSSSS");
  static final DateTimeFormatter TIMESTAMP = DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSSSSS");

  static Object toJson(Type type, Object value) {
    if (value == null) return null;
    return switch (type.typeId()) {
      case BOOLEAN, INTEGER -> value;
      case LONG -> Map.of("$long", value.toString());
      case FLOAT, DOUBLE -> Map.of("$double", Double.toString(((Number) value).doubleValue()));
      case DECIMAL -> ((BigDecimal) value).toPlainString();
      case TIME -> TIME.format((LocalTime) value);
      case TIMESTAMP -> value instanceof OffsetDateTime at
          ? TIMESTAMP.format(at.withOffsetSameInstant(ZoneOffset.UTC)) + "Z"
          : TIMESTAMP.format((LocalDateTime) value);
      case FIXED, BINARY -> HexFormat.of()
          .formatHex(value instanceof ByteBuffer bytes ? ByteBuffers.toByteArray(bytes) : (byte[]) value);
      case LIST -> ((List<?>) value).stream().map(each -> toJson(type.asListType().elementType(), each)).toList();
      case MAP -> {
        var entries = new LinkedHashMap<String, Object>();
        ((Map<?, ?>) value).forEach((key, each) -> entries.put(key.toString(), toJson(type.asMapType().valueType(), each)));
        yield entries;
      }
      case STRUCT -> {
        var fields = new LinkedHashMap<String, Object>();
        for (var field : type.asStructType().fields()) {
          fields.put(field.name(), toJson(field.type(), ((Record) value).getField(field.name())));
        }
        yield fields;
      }
      default -> value.toString();
    };
  }

  static Object fromJson(Type type, JsonNode json) {
    if (json == null || json.isNull()) return null;
    String text = json.asText();
    return switch (type.typeId()) {
      case BOOLEAN -> Boolean.valueOf(text);
      case INTEGER -> Integer.valueOf(text);
      case LONG -> Long.valueOf(text);
      case FLOAT -> Float.valueOf(text);
      case DOUBLE -> Double.valueOf(text);
      case DECIMAL -> new BigDecimal(text).setScale(((Types.DecimalType) type).scale());
      case DATE -> LocalDate.parse(text);
      case TIME -> LocalTime.parse(text);
      case TIMESTAMP -> ((Types.TimestampType) type).shouldAdjustToUTC() ? OffsetDateTime.parse(text) : LocalDateTime.parse(text);
      case UUID -> UUID.fromString(text);
      case FIXED -> HexFormat.of().parseHex(text);
      case BINARY -> ByteBuffer.wrap(HexFormat.of().parseHex(text));
      case LIST -> {
        var elements = new ArrayList<Object>();
        for (var each : json) elements.add(fromJson(type.asListType().elementType(), each));
        yield elements;
      }
      case MAP -> {
        var entries = new LinkedHashMap<Object, Object>();
        for (var entry : json.properties()) {
          var key = TextNode.valueOf(entry.getKey());
          entries.put(fromJson(type.asMapType().keyType(), key), fromJson(type.asMapType().valueType(), entry.getValue()));
        }
        yield entries;
      }
      case STRUCT -> {
        var record = GenericRecord.create(type.asStructType());
        for (var field : type.asStructType().fields()) {
          record.setField(field.name(), fromJson(field.type(), json.get(field.name())));
        }
        yield record;
      }
      default -> text;
    };
  }

  static Expression filter(Schema schema, JsonNode conditions) {
    Expression all = Expressions.alwaysTrue();
    for (var condition : conditions) {
      String column = condition.get(0).asText();
      Object value = literal(fromJson(schema.findType(column), condition.get(2)));
      all = Expressions.and(all, switch (condition.get(1).asText()) {
        case "=" -> Expressions.equal(column, value);
        case "<" -> Expressions.lessThan(column, value);
        case "<=" -> Expressions.lessThanOrEqual(column, value);
        case ">" -> Expressions.greaterThan(column, value);
        case ">=" -> Expressions.greaterThanOrEqual(column, value);
        case "is null" -> Expressions.isNull(column);
        case "is not null" -> Expressions.notNull(column);
        default -> throw new IllegalArgumentException("No such comparison: " + condition);
      });
    }
    return all;
  }

  private static Object literal(Object value) {
    if (value instanceof LocalDate date) return DateTimeUtil.daysFromDate(date);
    if (value instanceof LocalTime time) return DateTimeUtil.microsFromTime(time);
    if (value instanceof LocalDateTime at) return DateTimeUtil.microsFromTimestamp(at);
    if (value instanceof OffsetDateTime at) return DateTimeUtil.microsFromTimestamptz(at);
    return value;
  }
}
