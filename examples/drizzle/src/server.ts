// No route checks a permission. A query finds only what the user may see or change.
import { randomUUID } from "node:crypto";
import { serve } from "@hono/node-server";
import { eq, sql } from "drizzle-orm";
import { deleteCookie } from "hono/cookie";
import { HTTPException } from "hono/http-exception";
import { z } from "zod";
import { app, found, hash, route, startSession } from "./api.js";
import { comments, issues, orgs, projects, users } from "./schema.js";

const text = z.string();

// Accounts

route("POST", "/signup", { username: text, password: text }, async ({ c, tx, body }) => {
  const values = { username: body.username, passwordHash: hash(body.password, randomUUID()) };
  const user = found(await tx.insert(users).values(values).returning({ id: users.id }));
  await startSession(c, user.id);
  return user;
});

route("POST", "/login", { username: text, password: text }, async ({ c, tx, body }) => {
  const [user] = await tx.select().from(users).where(eq(users.username, body.username));
  const salt = user?.passwordHash.split(":")[0] ?? "";
  if (user?.passwordHash !== hash(body.password, salt)) throw new HTTPException(403);
  await startSession(c, user.id);
  return { id: user.id };
});

route("DELETE", "/me", {}, async ({ c, tx, user }) => {
  found(user ? await tx.delete(users).where(eq(users.id, user)).returning() : []);
  await tx.execute(sql`SELECT tenure.erase_user()`);
  deleteCookie(c, "user");
});

// Organizations

route("GET", "/orgs", {}, ({ tx }) => tx.select().from(orgs).orderBy(orgs.name));

route("POST", "/orgs", { name: text }, async ({ tx, body }) =>
  found(await tx.insert(orgs).values(body).returning({ id: orgs.id })));

route("GET", "/orgs/:id/members", {}, async ({ tx, id }) => {
  const team = await tx.execute(sql`
    SELECT user_id AS id, username, role_name AS role FROM tenure.get_team(${id}) ORDER BY username`);
  return team.rows;
});

route("POST", "/orgs/:id/invitations", { email: text }, async ({ tx, id, body }) =>
  found((await tx.execute(sql`SELECT * FROM tenure.invite(${id}, email => ${body.email})`)).rows));

route("POST", "/invitations/:id", { token: text }, async ({ tx, id, body }) => {
  await tx.execute(sql`SELECT tenure.accept_invitation(${id}, ${body.token})`);
});

route("DELETE", "/orgs/:id/members/:user", {}, async ({ c, tx, id }) => {
  await tx.execute(sql`SELECT tenure.remove_member(${id}, ${c.req.param("user")})`);
});

// Projects

route("GET", "/projects", {}, ({ tx }) =>
  tx.select({ id: projects.id, name: projects.name }).from(projects).orderBy(projects.name));

route("POST", "/orgs/:id/projects", { name: text }, async ({ tx, id, body }) =>
  found(await tx.insert(projects).values({ orgId: id, ...body }).returning({ id: projects.id })));

route("POST", "/projects/:id/public", {}, async ({ tx, id }) => {
  await tx.execute(sql`SELECT tenure.add_public(${id}, 'Visitor')`);
});

route("POST", "/projects/:id/private", {}, async ({ tx, id }) => {
  await tx.execute(sql`SELECT tenure.set_private(${id})`);
});

route("POST", "/projects/:id/links", { uses: z.int() }, async ({ tx, id, body }) => {
  const link = sql`SELECT token FROM tenure.create_invitation_link(${id}, 'PROJECT.MEMBER', max_uses => ${body.uses})`;
  return found((await tx.execute(link)).rows);
});

route("POST", "/join", { token: text }, async ({ tx, body }) => {
  await tx.execute(sql`SELECT tenure.use_invitation_link(${body.token})`);
});

// Issues and comments

route("GET", "/projects/:id/issues", {}, ({ tx, id }) =>
  tx.select({ id: issues.id, title: issues.title }).from(issues).where(eq(issues.projectId, id)).orderBy(issues.title));

route("POST", "/projects/:id/issues", { titles: z.array(text).min(1) }, ({ tx, id, body }) =>
  tx.insert(issues).values(body.titles.map((title) => ({ projectId: id, title }))).returning({ id: issues.id }));

route("GET", "/issues/:id", {}, async ({ tx, id }) => {
  const may = (permission: string) => sql<boolean>`tenure.has_permission_on_row(${permission}, 'issues', ${issues.id})`;
  const buttons = {
    can_edit: may("ISSUE.WRITE"),
    can_comment: may("COMMENT.ADD"),
    can_share: may("PROJECT.CREATE_PERMISSION"),
  };
  const page = found(await tx.select({ title: issues.title, ...buttons }).from(issues).where(eq(issues.id, id)));
  const thread = tx.select({ id: comments.id, body: comments.body }).from(comments).where(eq(comments.issueId, id));
  return { ...page, comments: await thread.orderBy(comments.created) };
});

route("PATCH", "/issues/:id", { title: text }, async ({ tx, id, body }) => {
  found(await tx.update(issues).set(body).where(eq(issues.id, id)).returning());
});

route("POST", "/issues/:id/guests", { email: text }, async ({ tx, id, body }) => {
  const invitation = sql`SELECT * FROM tenure.invite(tenure.row_scope('issues', ${id}), 'Guest', ${body.email})`;
  return found((await tx.execute(invitation)).rows);
});

route("POST", "/issues/:id/comments", { body: text }, async ({ tx, id, user, body }) =>
  found(await tx.insert(comments).values({ issueId: id, authorId: user, ...body }).returning({ id: comments.id })));

route("PATCH", "/comments/:id", { body: text }, async ({ tx, id, body }) => {
  found(await tx.update(comments).set(body).where(eq(comments.id, id)).returning());
});

serve({ fetch: app.fetch, hostname: "127.0.0.1", port: Number(process.env.PORT ?? 8000) });
