import { index, pgPolicy, pgTable, text, timestamp, uuid } from "drizzle-orm/pg-core";

const id = () => uuid().primaryKey().defaultRandom();

// Policies that it knows by name, drizzle-kit push leaves alone. The migration fills them in.
const commands = ["select", "insert", "update", "delete"] as const; // pg_tenure
const policies = () => commands.map((command) => pgPolicy(`tenure_${command}`, { for: command })); // pg_tenure

export const users = pgTable("users", {
  id: id(),
  username: text().notNull().unique(),
  passwordHash: text("password_hash").notNull(),
});

export const orgs = pgTable("orgs", {
  id: id(),
  name: text().notNull(),
}, policies); // pg_tenure

export const projects = pgTable("projects", {
  id: id(),
  orgId: uuid("org_id").notNull().references(() => orgs.id, { onDelete: "cascade" }),
  name: text().notNull(),
}, (table) => [index().on(table.orgId), ...policies()]); // pg_tenure

export const issues = pgTable("issues", {
  id: id(),
  projectId: uuid("project_id").notNull().references(() => projects.id, { onDelete: "cascade" }),
  title: text().notNull(),
}, (table) => [index().on(table.projectId), ...policies()]); // pg_tenure

export const comments = pgTable("comments", {
  id: id(),
  issueId: uuid("issue_id").notNull().references(() => issues.id, { onDelete: "cascade" }),
  // A thread keeps the comments of those who have deleted their account.
  authorId: uuid("author_id").references(() => users.id, { onDelete: "set null" }),
  body: text().notNull(),
  created: timestamp({ withTimezone: true }).notNull().defaultNow(),
}, (table) => [index().on(table.issueId), ...policies()]); // pg_tenure
