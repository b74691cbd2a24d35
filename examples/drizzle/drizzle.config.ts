import { defineConfig } from "drizzle-kit";

export default defineConfig({
  dialect: "postgresql",
  schema: "./src/schema.ts",
  out: "./migrations",
  // The PG* variables fill in all that this leaves out.
  dbCredentials: { url: "postgres://" },
});
