import com.fasterxml.jackson.databind.JsonNode;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.RawLocalFileSystem;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.iceberg.*;
import org.apache.iceberg.aws.s3.S3FileIO;
import org.apache.iceberg.catalog.TableIdentifier;
import org.apache.iceberg.exceptions.AlreadyExistsException;
import org.apache.iceberg.exceptions.CommitFailedException;
import org.apache.iceberg.exceptions.NoSuchTableException;
import org.apache.iceberg.hadoop.HadoopTables;
import org.apache.iceberg.io.FileIO;
import org.apache.iceberg.io.LocationProvider;
import org.apache.iceberg.jdbc.JdbcCatalog;
import org.apache.iceberg.rest.*;
import org.eclipse.jetty.ee10.servlet.ServletContextHandler;
import org.eclipse.jetty.ee10.servlet.ServletHolder;
import org.eclipse.jetty.server.Server;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.services.s3.model.S3Exception;

/** Serves REST catalogs, and finds the table at an address: in one of those, or in a folder. */
public class Catalogs {
  private static final Pattern VERSION = Pattern.compile("v(\\d+)\\.metadata\\.json");
  private static final Configuration HADOOP = new Configuration();
  private static final Map<String, List<AutoCloseable>> SERVERS = new ConcurrentHashMap<>();
  private static final Map<String, RESTCatalog> CLIENTS = new ConcurrentHashMap<>();
  private static final Map<JsonNode, S3FileIO> STORES = new ConcurrentHashMap<>();

  static {
    HADOOP.setClass("fs.file.impl", LocalDisk.class, org.apache.hadoop.fs.FileSystem.class);
  }

  static String serve(String warehouse, JsonNode s3) throws Exception {
    var properties = ioProperties(s3);
    properties.put("warehouse", warehouse);
    properties.put("uri", "jdbc:sqlite:" + Files.createTempFile("catalog", ".db") + "?synchronous=off");
    properties.put("jdbc.schema-version", "V1");
    properties.put("clients", "1");
    var catalog = new JdbcCatalog();
    catalog.setConf(HADOOP);
    catalog.initialize("test", properties);

    var context = new ServletContextHandler();
    context.addServlet(new ServletHolder(new RESTCatalogServlet(new RESTCatalogAdapter(catalog))), "/*");
    var server = new Server(new InetSocketAddress("127.0.0.1", 0));
    server.setHandler(context);
    server.start();
    String url = "http://127.0.0.1:" + server.getURI().getPort();

    var clientProperties = ioProperties(s3);
    clientProperties.put("uri", url);
    clientProperties.put("rest-metrics-reporting-enabled", "false");
    var client = new RESTCatalog();
    client.setConf(HADOOP);
    client.initialize("test", clientProperties);
    CLIENTS.put(url, client);
    SERVERS.put(url, List.of(client, server::stop, catalog));
    return url;
  }

  static void stop(String url) throws Exception {
    CLIENTS.remove(url);
    for (var part : SERVERS.remove(url)) part.close();
  }

  static Table load(JsonNode address) {
    if (address.has("catalog")) return clientOf(address).loadTable(nameOf(address));
    String folder = address.get("folder").asText();
    if (!address.has("s3")) return new HadoopTables(HADOOP).load(folder);
    var operations = new S3Folder(folder, storeOf(address));
    if (operations.current() == null) throw new NoSuchTableException("No table is at %s", folder);
    return new BaseTable(operations, folder);
  }

  static void create(JsonNode address, Schema schema, PartitionSpec spec, Map<String, String> properties) {
    if (address.has("catalog")) {
      var client = clientOf(address);
      var name = nameOf(address);
      try {
        client.createNamespace(name.namespace());
      } catch (AlreadyExistsException expected) {
        // Tables share namespaces.
      }
      client.createTable(name, schema, spec, properties);
      return;
    }
    String folder = address.get("folder").asText();
    if (!address.has("s3")) new HadoopTables(HADOOP).create(schema, spec, properties, folder);
    else new S3Folder(folder, storeOf(address)).commit(null, TableMetadata.newTableMetadata(schema, spec, folder, properties));
  }

  static void drop(JsonNode address) {
    if (address.has("catalog")) clientOf(address).dropTable(nameOf(address), false);
    else if (!address.has("s3")) new HadoopTables(HADOOP).dropTable(address.get("folder").asText(), false);
    else storeOf(address).deletePrefix(address.get("folder").asText() + "/metadata/");
  }

  static Map<String, String> textMap(JsonNode json) {
    var map = new HashMap<String, String>();
    for (var entry : json.properties()) map.put(entry.getKey(), entry.getValue().asText());
    return map;
  }

  private static RESTCatalog clientOf(JsonNode address) {
    return Objects.requireNonNull(CLIENTS.get(address.get("catalog").asText()), "This engine serves no such catalog");
  }

  private static TableIdentifier nameOf(JsonNode address) {
    return TableIdentifier.parse(address.get("name").asText());
  }

  private static S3FileIO storeOf(JsonNode address) {
    return STORES.computeIfAbsent(address.get("s3"), s3 -> {
      var io = new S3FileIO();
      io.initialize(ioProperties(s3));
      return io;
    });
  }

  private static Map<String, String> ioProperties(JsonNode s3) {
    var properties = textMap(s3);
    properties.put("io-impl", s3.isMissingNode() ? "org.apache.iceberg.hadoop.HadoopFileIO" : S3FileIO.class.getName());
    return properties;
  }

  /** Iceberg commits to a folder by a rename that must fail if the target exists. HDFS's does, and a disk's does not. */
  public static class LocalDisk extends RawLocalFileSystem {
    @Override
    public boolean rename(Path from, Path to) throws IOException {
      // Nor may a slow commit take the number of an old version that has been deleted since.
      var name = VERSION.matcher(to.getName());
      int previous = name.matches() ? Integer.parseInt(name.group(1)) - 1 : 0;
      if (previous > 0 && !exists(new Path(to.getParent(), "v" + previous + ".metadata.json"))) return false;
      try {
        Files.createLink(pathToFile(to).toPath(), pathToFile(from).toPath());
      } catch (FileAlreadyExistsException lost) {
        return false;
      }
      return pathToFile(from).delete();
    }

    /** Hadoop would start a `chmod` for every file. */
    @Override
    public void setPermission(Path path, FsPermission permission) {}
  }

  /** Iceberg has no safe table without a catalog on S3. This is its layout for folders, with a conditional write. */
  static class S3Folder implements TableOperations {
    private final String folder;
    private final S3FileIO io;
    private TableMetadata current;
    private int version;

    S3Folder(String folder, S3FileIO io) {
      this.folder = folder;
      this.io = io;
      refresh();
    }

    @Override
    public TableMetadata current() {
      return current;
    }

    @Override
    public TableMetadata refresh() {
      int latest = version;
      for (var file : io.listPrefix(metadataFileLocation("v"))) {
        var name = VERSION.matcher(file.location().substring(metadataFileLocation("").length()));
        if (name.matches()) latest = Math.max(latest, Integer.parseInt(name.group(1)));
      }
      if (latest > version) current = TableMetadataParser.read(io, metadataFileLocation("v" + latest + ".metadata.json"));
      version = latest;
      return current;
    }

    @Override
    public void commit(TableMetadata base, TableMetadata metadata) {
      if (base != refresh()) throw new CommitFailedException("The table has changed");
      try {
        put("v" + (version + 1) + ".metadata.json", TableMetadataParser.toJson(metadata), "*");
      } catch (S3Exception error) {
        if (error.statusCode() != 412 && error.statusCode() != 409) throw error;
        throw new CommitFailedException("Version %d exists", version + 1);
      }
      // Another writer may have been faster with a later version's hint.
      int hinted = 0;
      for (refresh(); hinted < version; refresh()) {
        hinted = version;
        put("version-hint.text", "" + hinted, null);
      }
    }

    private void put(String name, String text, String ifNoneMatch) {
      var uri = URI.create(metadataFileLocation(name));
      io.client().putObject(
          request -> request.bucket(uri.getHost()).key(uri.getPath().substring(1)).ifNoneMatch(ifNoneMatch),
          RequestBody.fromString(text));
    }

    @Override
    public FileIO io() {
      return io;
    }

    @Override
    public String metadataFileLocation(String name) {
      return folder + "/metadata/" + name;
    }

    @Override
    public LocationProvider locationProvider() {
      return LocationProviders.locationsFor(folder, current.properties());
    }
  }
}
