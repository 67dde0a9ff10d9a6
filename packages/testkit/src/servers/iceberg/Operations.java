import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.util.*;
import java.util.regex.Pattern;
import org.apache.iceberg.*;
import org.apache.iceberg.data.IcebergGenerics;
import org.apache.iceberg.data.InternalRecordWrapper;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.data.parquet.GenericParquetReaders;
import org.apache.iceberg.data.parquet.GenericParquetWriter;
import org.apache.iceberg.deletes.PositionDelete;
import org.apache.iceberg.expressions.*;
import org.apache.iceberg.io.DataWriter;
import org.apache.iceberg.io.OutputFile;
import org.apache.iceberg.parquet.Parquet;
import org.apache.iceberg.transforms.Transforms;
import org.apache.iceberg.types.TypeUtil;
import org.apache.iceberg.types.Types;

/** What another engine does to a table, with Iceberg's own library. */
public class Operations {
  private static final Pattern TRANSFORM = Pattern.compile("(\\w+)\\((?:(\\d+), *)?(.+)\\)");

  static List<Object> read(Table table, Expression filter) throws IOException {
    var rows = new ArrayList<Object>();
    try (var records = IcebergGenerics.read(table).where(filter).build()) {
      for (var record : records) rows.add(Values.toJson(table.schema().asStruct(), record));
    }
    return rows;
  }

  static List<FileScanTask> plan(TableScan scan) throws IOException {
    var tasks = new ArrayList<FileScanTask>();
    try (var planned = scan.planFiles()) {
      planned.forEach(tasks::add);
    }
    return tasks;
  }

  static List<?> files(Table table, Expression filter) throws IOException {
    return plan(table.newScan().filter(filter)).stream()
        .map(task -> Map.of(
            "location", task.file().location(),
            "partition", task.spec().partitionToPath(task.file().partition()),
            "rows", task.file().recordCount(),
            "size", task.file().fileSizeInBytes(),
            "deleteFiles", task.deletes().size()))
        .toList();
  }

  static void append(Table table, JsonNode rows) throws IOException {
    var records = new ArrayList<Record>();
    for (var row : rows) records.add((Record) Values.fromJson(table.schema().asStruct(), row));
    var append = table.newAppend();
    write(table, records).forEach(append::appendFile);
    append.commit();
  }

  static void deleteRows(Table table, Expression filter) throws IOException {
    long snapshot = table.currentSnapshot().snapshotId();
    var schema = TypeUtil.join(table.schema(), new Schema(MetadataColumns.ROW_POSITION));
    var matches = new Evaluator(schema.asStruct(), filter);
    var wrapper = new InternalRecordWrapper(schema.asStruct());
    var delta = table.newRowDelta().validateFromSnapshot(snapshot).validateDeletedFiles();
    for (var task : plan(table.newScan().useSnapshot(snapshot).filter(filter))) {
      String location = task.file().location();
      var positions = new ArrayList<Long>();
      var reader = Parquet.read(table.io().newInputFile(location))
          .project(schema)
          .createReaderFunc(fileSchema -> GenericParquetReaders.buildReader(schema, fileSchema));
      try (var records = reader.<Record>build()) {
        for (var record : records) if (matches.eval(wrapper.wrap(record))) positions.add((Long) record.getField("_pos"));
      }
      if (positions.isEmpty()) continue;
      var writer = Parquet.writeDeletes(newFile(table))
          .withSpec(task.spec())
          .withPartition(task.file().partition())
          .<Record>buildPositionWriter();
      try (writer) {
        for (long position : positions) writer.write(PositionDelete.<Record>create().set(location, position));
      }
      delta.addDeletes(writer.toDeleteFile()).validateDataFilesExist(List.of(location));
    }
    delta.commit();
  }

  static int rewriteFiles(Table table) throws IOException {
    if (table.currentSnapshot() == null) return 0;
    long snapshot = table.currentSnapshot().snapshotId();
    var tasks = plan(table.newScan().useSnapshot(snapshot));
    if (tasks.isEmpty()) return 0;
    var rewrite = table.newRewrite().validateFromSnapshot(snapshot);
    for (var task : tasks) {
      rewrite.deleteFile(task.file());
      task.deletes().forEach(rewrite::deleteFile);
    }
    try (var records = IcebergGenerics.read(table).useSnapshot(snapshot).project(table.schema()).build()) {
      write(table, records).forEach(rewrite::addFile);
    }
    rewrite.commit();
    return tasks.size();
  }

  static int expire(Table table, int keep) {
    var expiry = table.expireSnapshots().expireOlderThan(Long.MAX_VALUE).retainLast(keep);
    int count = expiry.apply().size();
    expiry.commit();
    return count;
  }

  static void alter(Table table, JsonNode change) {
    String name = change.path(1).asText();
    String argument = change.path(2).asText();
    switch (change.get(0).asText()) {
      case "add column", "add required column" -> {
        int dot = name.lastIndexOf('.');
        String parent = dot < 0 ? null : name.substring(0, dot);
        var update = table.updateSchema().allowIncompatibleChanges();
        var type = Types.fromPrimitiveString(argument);
        if (change.get(0).asText().equals("add column")) update.addColumn(parent, name.substring(dot + 1), type);
        else update.addRequiredColumn(parent, name.substring(dot + 1), type);
        update.commit();
      }
      case "drop column" -> table.updateSchema().deleteColumn(name).commit();
      case "rename column" -> table.updateSchema().renameColumn(name, argument).commit();
      case "widen column" -> table.updateSchema().updateColumn(name, Types.fromPrimitiveString(argument)).commit();
      case "move column first" -> table.updateSchema().moveFirst(name).commit();
      case "add partition" -> table.updateSpec().addField(term(name)).commit();
      case "drop partition" -> table.updateSpec().removeField(term(name)).commit();
      case "set property" -> table.updateProperties().set(name, argument).commit();
      case "tag" -> table.manageSnapshots().createTag(name, table.currentSnapshot().snapshotId()).commit();
      case "branch" -> table.manageSnapshots().createBranch(name).commit();
      default -> throw new IllegalArgumentException("No such change: " + change);
    }
  }

  static PartitionSpec spec(Schema schema, JsonNode fields) {
    var spec = PartitionSpec.builderFor(schema);
    for (var field : fields) {
      var call = TRANSFORM.matcher(field.asText());
      switch (call.matches() ? call.group(1) : "") {
        case "" -> spec.identity(field.asText());
        case "year" -> spec.year(call.group(3));
        case "month" -> spec.month(call.group(3));
        case "day" -> spec.day(call.group(3));
        case "hour" -> spec.hour(call.group(3));
        case "bucket" -> spec.bucket(call.group(3), Integer.parseInt(call.group(2)));
        case "truncate" -> spec.truncate(call.group(3), Integer.parseInt(call.group(2)));
        case "void" -> spec.alwaysNull(call.group(3));
        default -> throw new IllegalArgumentException("No such transform: " + field);
      }
    }
    return spec.build();
  }

  private static Term term(String text) {
    var call = TRANSFORM.matcher(text);
    if (!call.matches()) return Expressions.ref(text);
    String transform = call.group(1) + (call.group(2) == null ? "" : "[" + call.group(2) + "]");
    return Expressions.transform(call.group(3), Transforms.fromString(transform));
  }

  /** One file for each partition. */
  private static List<DataFile> write(Table table, Iterable<Record> records) throws IOException {
    var writers = new HashMap<PartitionKey, DataWriter<Record>>();
    var wrapper = new InternalRecordWrapper(table.schema().asStruct());
    for (var record : records) {
      var key = new PartitionKey(table.spec(), table.schema());
      key.partition(wrapper.wrap(record));
      if (!writers.containsKey(key)) {
        var builder = Parquet.writeData(newFile(table)).forTable(table).withPartition(key);
        writers.put(key, builder.createWriterFunc(GenericParquetWriter::create).build());
      }
      writers.get(key).write(record);
    }
    var files = new ArrayList<DataFile>();
    for (var writer : writers.values()) {
      writer.close();
      files.add(writer.toDataFile());
    }
    return files;
  }

  private static OutputFile newFile(Table table) {
    return table.io().newOutputFile(table.locationProvider().newDataLocation("java-" + UUID.randomUUID() + ".parquet"));
  }
}
