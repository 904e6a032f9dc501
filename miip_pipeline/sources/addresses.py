"""Where the publishers serve their files. None of these addresses has been tried: `fetch --url` overrides them."""

_IBGE = "https://ftp.ibge.gov.br"
_SIDRA = "https://apisidra.ibge.gov.br/values"

SUPPLY_USE = (
    _IBGE + "/Contas_Nacionais/Sistema_de_Contas_Nacionais/{year}/tabelas_xls/tabelas_de_recursos_e_usos"
    "/nivel_68_2010_{year}_xls.zip"
)
REGIONAL_ACCOUNTS = _IBGE + "/Contas_Regionais/{year}/xls/Conta_da_Producao_2010_{year}_xls.zip"
PIA = _SIDRA + "/t/1849/n3/all/v/810/p/{year}/c12762/all"
CROPS = _SIDRA + "/t/5457/n3/all/v/215/p/{year}/c782/all"
HERDS = _SIDRA + "/t/3939/n3/all/v/105/p/{year}/c79/all"
POPULATION = _SIDRA + "/t/6579/n3/all/v/9324/p/{year}"
MUNICIPAL_GDP = _SIDRA + "/t/5938/n6/all/v/513,517,6575,525/p/{year}"
EXPORTS = "https://balanca.economia.gov.br/balanca/bd/comexstat-bd/ncm/EXP_{year}.csv"
EMISSIONS = "https://seeg.eco.br/wp-content/uploads/2025/12/Dados-nacionais-13.0.xlsx"
