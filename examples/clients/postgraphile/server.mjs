// A GraphQL server over the schemas public and tenure, for a database loaded with ../schema.sql.
//
//   npm ci && JWT_SECRET=... node server.mjs ROLE PORT
//
// It connects through the PG* variables, as a role that can switch to ROLE, which has the jwt level.
// A token's subject is the acting user. A request without a token is anonymous.
import { createServer } from "node:http";
import { postgraphile } from "postgraphile";

const [role, port] = process.argv.slice(2);

createServer(
  postgraphile({}, ["public", "tenure"], {
    jwtSecret: process.env.JWT_SECRET,
    pgDefaultRole: role,
    // PostGraphile otherwise leaves out whatever belongs to an extension.
    includeExtensionResources: true,
    extendedErrors: ["errcode", "hint"],
    disableQueryLog: true,
  }),
).listen(Number(port), "127.0.0.1");
