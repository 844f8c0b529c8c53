import Database from 'better-sqlite3';

/** The system of record, as a cache's loader and writer. A batch is one transaction. */
export class NoteTable {
  queries = 0;
  transactions = 0;
  #database;
  #statements;

  constructor(file) {
    this.#database = new Database(file);
    this.#database.exec('CREATE TABLE IF NOT EXISTS notes (id TEXT PRIMARY KEY, text TEXT NOT NULL)');
    this.#statements = {
      select: this.#database.prepare('SELECT text FROM notes WHERE id = ?').pluck(),
      upsert: this.#database.prepare('INSERT OR REPLACE INTO notes VALUES (?, ?)'),
      delete: this.#database.prepare('DELETE FROM notes WHERE id = ?'),
    };
  }

  load(id) {
    this.queries++;
    return this.#statements.select.get(id);
  }

  write(element) {
    this.writeAll([element]);
  }

  delete(id) {
    this.deleteAll([id]);
  }

  writeAll(elements) {
    this.#inTransaction(() => elements.forEach(({ key, value }) => this.#statements.upsert.run(key, value)));
  }

  deleteAll(ids) {
    this.#inTransaction(() => ids.forEach((id) => this.#statements.delete.run(id)));
  }

  /** Called once the queue has been drained. */
  dispose() {
    this.#database.close();
  }

  #inTransaction(work) {
    this.transactions++;
    this.#database.transaction(work)();
  }
}
