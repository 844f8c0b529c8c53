import { Attribute } from '../../search/attribute';
import { Query } from '../../search/query';
import type { Searchable } from '../../search/searchable';

/** The operations that search a cache. */
export class Queries {
  /** `searchable` throws unless the cache is running and has `<searchable>`, and `checkIsLocal` for a clustered one. */
  constructor(
    private readonly searchable: () => Searchable,
    private readonly checkIsLocal: () => unknown,
  ) {}

  createQuery(): Query {
    this.checkIsLocal();
    this.searchable();
    return new Query(this.searchable);
  }

  getSearchAttribute(name: string): Attribute {
    this.searchable().checkAttribute(name);
    return new Attribute(name);
  }

  getSearchAttributes(): Attribute[] {
    return this.searchable().names.map((name) => new Attribute(name));
  }
}
