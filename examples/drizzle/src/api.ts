// A small JSON API: sessions, routes, and the database's errors as HTTP statuses.
import { scryptSync } from "node:crypto";
import { sql } from "drizzle-orm"; // pg_tenure
import { drizzle } from "drizzle-orm/node-postgres";
import { type Context, Hono } from "hono";
import { getSignedCookie, setSignedCookie } from "hono/cookie";
import { HTTPException } from "hono/http-exception";
import pg from "pg";
import { z } from "zod";

// The PG* variables name the database, and the one role for migrations and requests.
const db = drizzle(new pg.Pool({ max: 4 }));
const secret = z.string().parse(process.env.TRACKER_SECRET);

export const hash = (password: string, salt: string) => `${salt}:${scryptSync(password, salt, 32).toString("hex")}`;

export const startSession = (c: Context, user: string) =>
  setSignedCookie(c, "user", user, secret, { httpOnly: true, sameSite: "Lax" });

export function found<T>([row]: T[]): T {
  if (row === undefined) throw new HTTPException(404);
  return row;
}

interface Call<Body> {
  c: Context;
  tx: Parameters<Parameters<typeof db.transaction>[0]>[0];
  user: string | null;
  id: string;
  body: Body;
}

export const app = new Hono();

export function route<Shape extends z.ZodRawShape>(
  method: string,
  path: string,
  shape: Shape,
  handle: (call: Call<z.output<z.ZodObject<Shape>>>) => Promise<unknown>,
) {
  app.on(method, path, async (c) => {
    const user = (await getSignedCookie(c, secret, "user")) || null;
    const body = z.object(shape).parse(JSON.parse((await c.req.text()) || "{}"));
    const id = c.req.param("id") ?? "";
    const result = await db.transaction(async (tx) => {
      await tx.execute(sql`SELECT tenure.act_as_key(${user})`); // pg_tenure
      return handle({ c, tx, user, id, body });
    });
    return c.json(result ?? null);
  });
}

// By SQLSTATE, or by its class.
const statuses: Record<string, 400 | 403 | 404 | 409> = { 42501: 403, 42704: 404, 22: 400, 23: 409, 55: 409 };

app.onError((error, c) => {
  if (error instanceof HTTPException) return error.getResponse();
  if (error instanceof z.ZodError || error instanceof SyntaxError) return c.json({ error: error.message }, 400);
  if (error.cause instanceof pg.DatabaseError) {
    const { code = "", message } = error.cause;
    const status = statuses[code] ?? statuses[code.slice(0, 2)];
    if (status) return c.json({ error: message }, status);
  }
  console.error(error);
  return c.json({ error: "internal error" }, 500);
});
