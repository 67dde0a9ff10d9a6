import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.pravega.client.ClientConfig;
import io.pravega.client.EventStreamClientFactory;
import io.pravega.client.admin.ReaderGroupManager;
import io.pravega.client.stream.EventRead;
import io.pravega.client.stream.EventStreamReader;
import io.pravega.client.stream.ReaderConfig;
import io.pravega.client.stream.ReaderGroupConfig;
import io.pravega.client.stream.Stream;
import io.pravega.client.stream.impl.UTF8StringSerializer;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Paths;
import java.util.UUID;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.DecoderFactory;
import org.apache.flink.api.common.functions.RichFilterFunction;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.restartstrategy.RestartStrategies;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.utils.ParameterTool;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.fs.Path;
import org.apache.flink.formats.avro.typeutils.GenericRecordAvroTypeInfo;
import org.apache.flink.formats.parquet.ParquetBuilder;
import org.apache.flink.formats.parquet.ParquetWriterFactory;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.filesystem.StreamingFileSink;
import org.apache.flink.streaming.api.functions.sink.filesystem.rollingpolicies.OnCheckpointRollingPolicy;
import org.apache.flink.streaming.api.functions.source.RichSourceFunction;
import org.apache.parquet.avro.AvroParquetWriter;
import org.apache.parquet.hadoop.metadata.CompressionCodecName;

/**
 * The work of flink-tools' file jobs, under the same flags: strings from Pravega, optionally deduplicated in keyed
 * state, to text files or, given a schema, to Parquet. Like those jobs it never ends by itself.
 */
public final class FlinkJob {
  public static void main(String[] args) throws Exception {
    ParameterTool flags = ParameterTool.fromArgs(args);
    StreamExecutionEnvironment flink = StreamExecutionEnvironment.createLocalEnvironment(1);
    flink.enableCheckpointing(flags.getLong("checkpointIntervalMs"));
    flink.getCheckpointConfig().setCheckpointStorage(Paths.get(flags.getRequired("stateDir")).toUri());
    flink.setRestartStrategy(RestartStrategies.noRestart());

    DataStream<String> events =
        flink.addSource(new PravegaSource(flags.getRequired("controller"), flags.getRequired("input-stream")));
    if (flags.has("keyFieldNames")) {
      events = events
          .map(new KeyAndCounter(flags.get("keyFieldNames"), flags.getRequired("counterFieldName")))
          .keyBy(event -> event.f0, Types.STRING)
          .filter(new AboveHighestCounter())
          .map(event -> event.f2, Types.STRING);
    }

    Path output = new Path(flags.getRequired("output"));
    if (flags.has("avroSchemaFile")) {
      String schema = Files.readString(Paths.get(flags.get("avroSchemaFile")));
      events
          .map(new DecodeJson(schema), new GenericRecordAvroTypeInfo(new Schema.Parser().parse(schema)))
          .addSink(StreamingFileSink.forBulkFormat(output, snappyParquet(schema)).build());
    } else {
      events.addSink(StreamingFileSink.forRowFormat(output, new SimpleStringEncoder<String>())
          .withRollingPolicy(OnCheckpointRollingPolicy.build())
          .build());
    }
    flink.execute();
  }

  private static ParquetWriterFactory<GenericRecord> snappyParquet(String schema) {
    ParquetBuilder<GenericRecord> builder = file -> AvroParquetWriter.<GenericRecord>builder(file)
        .withSchema(new Schema.Parser().parse(schema))
        .withDataModel(GenericData.get())
        .withCompressionCodec(CompressionCodecName.SNAPPY)
        .build();
    return new ParquetWriterFactory<>(builder);
  }

  /** Reads through a reader group, as Pravega's connector does. It stores no position, which only saves Flink work. */
  public static final class PravegaSource extends RichSourceFunction<String> {
    private static final long READ_TIMEOUT_MS = 1000;

    private final String controller;
    private final String streamName;
    private volatile boolean running = true;

    PravegaSource(String controller, String streamName) {
      this.controller = controller;
      this.streamName = streamName;
    }

    @Override
    public void run(SourceContext<String> context) {
      ClientConfig config = ClientConfig.builder().controllerURI(URI.create(controller)).build();
      Stream stream = Stream.of(streamName);
      String group = "flink-" + UUID.randomUUID();
      try (ReaderGroupManager groups = ReaderGroupManager.withScope(stream.getScope(), config);
          EventStreamClientFactory clients = EventStreamClientFactory.withScope(stream.getScope(), config)) {
        groups.createReaderGroup(group, ReaderGroupConfig.builder().stream(stream).disableAutomaticCheckpoints().build());
        EventStreamReader<String> reader =
            clients.createReader("reader", group, new UTF8StringSerializer(), ReaderConfig.builder().build());
        boolean first = true;
        while (running) {
          EventRead<String> read = reader.readNextEvent(READ_TIMEOUT_MS);
          if (read.getEvent() == null) continue;
          if (first) System.out.println("first event");
          first = false;
          synchronized (context.getCheckpointLock()) {
            context.collect(read.getEvent());
          }
        }
      }
    }

    @Override
    public void cancel() {
      running = false;
    }
  }

  /** Parses each event once, so that its key and counter travel with it. */
  public static final class KeyAndCounter extends RichMapFunction<String, Tuple3<String, Long, String>> {
    private static final ObjectMapper JSON = new ObjectMapper();

    private final String keyField;
    private final String counterField;

    KeyAndCounter(String keyField, String counterField) {
      this.keyField = keyField;
      this.counterField = counterField;
    }

    @Override
    public Tuple3<String, Long, String> map(String event) throws IOException {
      JsonNode fields = JSON.readTree(event);
      return Tuple3.of(fields.get(keyField).toString(), fields.get(counterField).asLong(), event);
    }
  }

  public static final class AboveHighestCounter extends RichFilterFunction<Tuple3<String, Long, String>> {
    private transient ValueState<Long> highest;

    @Override
    public void open(Configuration configuration) {
      highest = getRuntimeContext().getState(new ValueStateDescriptor<>("highest", Types.LONG));
    }

    @Override
    public boolean filter(Tuple3<String, Long, String> event) throws IOException {
      Long seen = highest.value();
      if (seen != null && event.f1 <= seen) return false;
      highest.update(event.f1);
      return true;
    }
  }

  public static final class DecodeJson extends RichMapFunction<String, GenericRecord> {
    private final String schemaText;
    private transient Schema schema;
    private transient GenericDatumReader<GenericRecord> reader;

    DecodeJson(String schemaText) {
      this.schemaText = schemaText;
    }

    @Override
    public void open(Configuration configuration) {
      schema = new Schema.Parser().parse(schemaText);
      reader = new GenericDatumReader<>(schema);
    }

    @Override
    public GenericRecord map(String event) throws IOException {
      return reader.read(null, DecoderFactory.get().jsonDecoder(schema, event));
    }
  }
}
