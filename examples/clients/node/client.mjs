// pg_tenure from node-postgres, with a pool. Connects through the PG* variables; see ../schema.sql.
//
//   npm ci && node client.mjs
import pg from 'pg';

const TITLES = "SELECT coalesce(string_agg(title, ', ' ORDER BY title), 'nothing') AS titles FROM docs";
const CHECK = 'SELECT tenure.has_permission($1, $2) AS allowed';
const pool = new pg.Pool({ max: 2 });

// Runs `work` in a transaction in which `user` acts. The identity ends with it.
async function actingAs(user, work) {
  const client = await pool.connect();
  try {
    await client.query('BEGIN');
    await client.query('SELECT tenure.act_as($1)', [user]);
    const result = await work(client);
    await client.query('COMMIT');
    return result;
  } catch (error) {
    await client.query('ROLLBACK');
    throw error;
  } finally {
    client.release();
  }
}

const first = async (client, sql, values) => (await client.query(sql, values)).rows[0];

const reads = async (user) =>
  `${user} reads ${(await actingAs(user, (client) => first(client, TITLES))).titles}`;
console.log((await Promise.all(['alice', 'bob'].map(reads))).join('\n'));

await actingAs('bob', async (client) => {
  // As text, a scope is a path or a uuid.
  const read = await first(client, CHECK, ['DOC.READ', 'acme/web']);
  console.log('text: bob may read:', read.allowed ? 'yes' : 'no');

  // A Buffer is sent in binary: a scope is the 16 bytes of its uuid, and a permission is its name.
  const { id } = await first(client, 'SELECT id FROM tenure.projects');
  const web = Buffer.from(id.replaceAll('-', ''), 'hex');
  const write = await first(client, CHECK, [Buffer.from('DOC.WRITE'), web]);
  console.log('binary: bob may write:', write.allowed ? 'yes' : 'no');
});

try {
  await actingAs('bob', (client) =>
    client.query('SELECT tenure.create_project($1, $2)', ['acme', 'Skunkworks']));
} catch (error) {
  console.log('bob creates a project: refused with', error.code);
}

console.log('the next borrower reads', (await first(pool, TITLES)).titles);
await pool.end();
