import io.pravega.client.BatchClientFactory;
import io.pravega.client.ClientConfig;
import io.pravega.client.EventStreamClientFactory;
import io.pravega.client.admin.StreamManager;
import io.pravega.client.batch.SegmentIterator;
import io.pravega.client.batch.SegmentRange;
import io.pravega.client.stream.EventStreamWriter;
import io.pravega.client.stream.EventWriterConfig;
import io.pravega.client.stream.ScalingPolicy;
import io.pravega.client.stream.Stream;
import io.pravega.client.stream.StreamConfiguration;
import io.pravega.client.stream.StreamCut;
import io.pravega.client.stream.impl.ByteArraySerializer;
import java.io.BufferedInputStream;
import java.io.BufferedOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Writes and reads streams with Pravega's own client. java-client.ts is the other end of its pipes. */
public class JavaClient {
    public static void main(String[] args) {
        DataOutputStream out = new DataOutputStream(new BufferedOutputStream(System.out));
        // Logging must not mix with the events.
        System.setOut(System.err);
        try {
            ClientConfig config = ClientConfig.builder().controllerURI(URI.create(args[1])).build();
            Stream stream = Stream.of(args[2]);
            if (args[0].equals("write")) {
                write(config, stream, Integer.parseInt(args[3]));
            } else {
                read(config, stream, out);
            }
            Runtime.getRuntime().halt(0);
        } catch (Throwable error) {
            error.printStackTrace();
            Runtime.getRuntime().halt(1);
        }
    }

    /** Takes an event count, then a UTF-16 key and a payload for each event, both with their lengths. */
    private static void write(ClientConfig config, Stream stream, int segments) throws IOException {
        StreamManager manager = StreamManager.create(config);
        manager.createScope(stream.getScope());
        manager.createStream(stream.getScope(), stream.getStreamName(),
                StreamConfiguration.builder().scalingPolicy(ScalingPolicy.fixed(segments)).build());
        EventStreamWriter<byte[]> writer = EventStreamClientFactory.withScope(stream.getScope(), config)
                .createEventWriter(stream.getStreamName(), new ByteArraySerializer(),
                        EventWriterConfig.builder().enableLargeEvents(true).build());
        DataInputStream in = new DataInputStream(new BufferedInputStream(System.in));
        List<CompletableFuture<Void>> written = new ArrayList<>();
        for (int left = in.readInt(); left > 0; left--) {
            String key = new String(in.readNBytes(in.readInt()), StandardCharsets.UTF_16LE);
            written.add(writer.writeEvent(key, in.readNBytes(in.readInt())));
        }
        writer.flush();
        written.forEach(CompletableFuture::join);
    }

    /** Prints a segment id and a payload for each event. Ids grow with the epoch, so predecessors come first. */
    private static void read(ClientConfig config, Stream stream, DataOutputStream out) throws IOException {
        BatchClientFactory client = BatchClientFactory.withScope(stream.getScope(), config);
        List<SegmentRange> ranges = new ArrayList<>();
        client.getSegments(stream, StreamCut.UNBOUNDED, StreamCut.UNBOUNDED).getIterator()
                .forEachRemaining(ranges::add);
        ranges.sort(Comparator.comparingLong(SegmentRange::getSegmentId));
        for (SegmentRange range : ranges) {
            try (SegmentIterator<byte[]> events = client.readSegment(range, new ByteArraySerializer())) {
                while (events.hasNext()) {
                    byte[] event = events.next();
                    out.writeLong(range.getSegmentId());
                    out.writeInt(event.length);
                    out.write(event);
                }
            }
        }
        out.flush();
    }
}
