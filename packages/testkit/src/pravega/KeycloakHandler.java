import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import io.jsonwebtoken.Claims;
import io.jsonwebtoken.Jwts;
import io.pravega.auth.AuthException;
import io.pravega.auth.AuthHandler;
import io.pravega.auth.AuthenticationException;
import java.nio.charset.StandardCharsets;
import java.security.KeyFactory;
import java.security.Principal;
import java.security.PublicKey;
import java.security.spec.X509EncodedKeySpec;
import java.util.Base64;

/**
 * Lets a controller take Keycloak's tokens, which Pravega alone cannot. A token must be signed by the realm, unexpired
 * and meant for the controller. A permission on a resource gives READ_UPDATE on that and on all below it.
 */
public class KeycloakHandler implements AuthHandler {
  @Override
  public String getHandlerName() {
    return "Bearer";
  }

  @Override
  public Principal authenticate(String token) throws AuthException {
    try {
      byte[] encoded = Base64.getDecoder().decode(System.getProperty("keycloak.realmKey"));
      PublicKey key = KeyFactory.getInstance("RSA").generatePublic(new X509EncodedKeySpec(encoded));
      Claims claims = Jwts.parser().setSigningKey(key).parseClaimsJws(token).getBody();
      if (!String.valueOf(claims.get("aud")).contains("pravega-controller")) throw new SecurityException("audience");
    } catch (Exception refusal) {
      throw new AuthenticationException(refusal);
    }
    String payload = new String(Base64.getUrlDecoder().decode(token.split("\\.")[1]), StandardCharsets.UTF_8);
    return () -> payload;
  }

  @Override
  public Permissions authorize(String resource, Principal principal) {
    JsonObject granted = JsonParser.parseString(principal.getName()).getAsJsonObject().getAsJsonObject("authorization");
    for (JsonElement permission : granted.getAsJsonArray("permissions")) {
      String name = permission.getAsJsonObject().get("rsname").getAsString();
      if (resource.equals(name) || resource.startsWith(name + "/")) return Permissions.READ_UPDATE;
    }
    return Permissions.NONE;
  }
}
