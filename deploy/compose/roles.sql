-- Run by the PostgreSQL image at its first start. Neither epochwatch nor Grafana gets the superuser.
\getenv epochwatch_password POSTGRES_EPOCHWATCH_PASSWORD
\getenv grafana_password POSTGRES_GRAFANA_PASSWORD

create role epochwatch login password :'epochwatch_password';
create database epochwatch owner epochwatch;

-- epochwatch's migrations grant this role its rights.
create role epochwatch_reader;
create role grafana login password :'grafana_password' in role epochwatch_reader;
alter role grafana set statement_timeout = '30s';
