// Calls the extension with the Java types that an application has at hand. See test_jdbc.py.
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.UUID;

public class TypedParameters {
  static Connection connection;

  static Object call(String expression, Object... parameters) throws SQLException {
    try (PreparedStatement statement = connection.prepareStatement("SELECT tenure." + expression)) {
      for (int i = 0; i < parameters.length; i++) {
        statement.setObject(i + 1, parameters[i]);
      }
      ResultSet result = statement.executeQuery();
      result.next();
      return result.getObject(1);
    }
  }

  public static void main(String[] arguments) throws SQLException {
    connection = DriverManager.getConnection(arguments[0], "postgres", System.getenv("PGPASSWORD"));
    connection.setAutoCommit(false);
    UUID key = UUID.randomUUID();
    Object alice = call("create_user(?)", "alice");
    Object bob = call("create_user(?)", "bob");
    Object web = call("create_project(?, ?)", call("create_customer(?)", "Acme"), "Web");
    Object role = call("create_role(?, ?, ?)", "Reader", "project", new String[] {"PROJECT.LIST"});

    call("set_user_key(?, ?)", alice, 5_000_000_000L);
    call("set_user_key(?, ?)", bob, key);
    call("set_external_key(?, ?)", web, key);
    call("add_user(?, ?, ?)", web, alice, role);
    call("add_permission(?, ?)", role, "PROJECT.UPDATE");
    System.out.println("role: " + call("has_user(?, ?, ?)", web, alice, role));
    System.out.println("scope: " + web.equals(call("scope_by_key(?, ?)", "project", key)));

    Object resource = call("create_resource(?, ?, limits => ?)", web, "VM", "{\"cpu\": 2}");
    call("set_limits(?, ?)", resource, "{\"cpu\": 4}");
    System.out.println("limits: " + call("resources.limits::text FROM tenure.resources"));

    // Often enough for the driver to prepare the statements and turn to binary.
    for (Object user : new Object[] {5_000_000_000L, "5000000000", key, 7, (short) 7, null}) {
      call("act_as_key(?)", user);
      System.out.println((call("current_user_key()") != null) + " "
          + call("has_permission_on_key(?, ?, ?)", "PROJECT.UPDATE", "project", key));
    }
  }
}
