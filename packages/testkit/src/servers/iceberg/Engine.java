import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.*;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.util.concurrent.Executors;
import org.apache.iceberg.*;

/** Takes a command as the JSON body of a request. Answers with JSON, or with 500 and a stack trace. */
public class Engine {
  private static final ObjectMapper JSON = new ObjectMapper();

  public static void main(String[] args) throws IOException {
    var server = HttpServer.create(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])), 0);
    server.createContext("/", Engine::answer);
    server.setExecutor(Executors.newCachedThreadPool());
    server.start();
  }

  private static void answer(HttpExchange exchange) throws IOException {
    int status = 200;
    byte[] body;
    try {
      body = JSON.writeValueAsBytes(run(JSON.readTree(exchange.getRequestBody())));
    } catch (Throwable error) {
      var trace = new StringWriter();
      error.printStackTrace(new PrintWriter(trace));
      status = 500;
      body = trace.toString().getBytes(StandardCharsets.UTF_8);
    }
    try (exchange) {
      exchange.sendResponseHeaders(status, body.length);
      exchange.getResponseBody().write(body);
    }
  }

  private static Object run(JsonNode request) throws Exception {
    var address = request.get("table");
    switch (request.get("command").asText()) {
      case "serve" -> {
        return Catalogs.serve(request.get("warehouse").asText(), request.path("s3"));
      }
      case "stop" -> Catalogs.stop(request.get("url").asText());
      case "create" -> {
        var schema = SchemaParser.fromJson(request.get("schema"));
        var spec = Operations.spec(schema, request.path("partitionBy"));
        Catalogs.create(address, schema, spec, Catalogs.textMap(request.path("properties")));
      }
      case "drop" -> Catalogs.drop(address);
      default -> {
        return runOn(Catalogs.load(address), request);
      }
    }
    return null;
  }

  private static Object runOn(Table table, JsonNode request) throws IOException {
    var filter = Values.filter(table.schema(), request.path("filter"));
    switch (request.get("command").asText()) {
      case "read" -> {
        return Operations.read(table, filter);
      }
      case "files" -> {
        return Operations.files(table, filter);
      }
      case "metadata" -> {
        return TableMetadataParser.toJson(((HasTableOperations) table).operations().current());
      }
      case "rewriteFiles" -> {
        return Operations.rewriteFiles(table);
      }
      case "expire" -> {
        return Operations.expire(table, request.get("keep").asInt());
      }
      case "rewriteManifests" -> table.rewriteManifests().clusterBy(file -> 0).commit();
      case "append" -> Operations.append(table, request.get("rows"));
      case "deleteRows" -> Operations.deleteRows(table, filter);
      case "alter" -> request.get("changes").forEach(change -> Operations.alter(table, change));
      default -> throw new IllegalArgumentException("No such command: " + request.get("command"));
    }
    return null;
  }
}
