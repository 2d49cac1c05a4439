-- epochwatch_reader, a role that reads everything and writes nothing.

create procedure epochwatch.grant_reader()
language plpgsql as $$
begin
  grant usage on schema epochwatch to epochwatch_reader;
  grant select on all tables in schema epochwatch to epochwatch_reader;
  -- Later migrations run as the owner of the tables, who need not be the caller.
  execute format(
    'alter default privileges for role %s in schema epochwatch grant select on tables to epochwatch_reader',
    (select relowner::regrole from pg_class where oid = 'epochwatch.epochs'::regclass));
end;
$$;
comment on procedure epochwatch.grant_reader is
  'Lets the role epochwatch_reader select from every present and future table and view of the schema.';

-- Anyone may execute a new routine unless that is revoked, so each one that writes needs this.
revoke execute on routine epochwatch.mend_causes, epochwatch.grant_reader from public;

do $$
begin
  begin
    create role epochwatch_reader nologin;
  exception
    -- Roles belong to the cluster: another database has made it, or is doing so right now.
    when duplicate_object or unique_violation then null;
    -- Without CREATEROLE, an administrator may have made it.
    when insufficient_privilege then null;
  end;

  if exists (select from pg_roles where rolname = 'epochwatch_reader') then
    call epochwatch.grant_reader();
  else
    raise warning '% may not create the role epochwatch_reader, so there is none', current_user
      using hint = 'As an administrator: create role epochwatch_reader nologin; call epochwatch.grant_reader();';
  end if;
end;
$$;
